import type { Model } from '../../contract/api/chat.js';
import { slug } from '../../contract/api/fields.js';
import { storable, truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import { findEntry, listEntries, type Entry } from '../registry/entries.js';
import { ChatError } from './errors.js';

function toModel(id: string, { created_at }: Entry): Model {
  return { id, object: 'model', created: Math.floor((created_at?.getTime() ?? 0) / 1000), owned_by: 'longhaul' };
}

export async function listModels(db: Db): Promise<Model[]> {
  return (await listEntries(db, 'agents')).map((agent) => toModel(agent.slug, agent));
}

/** Splits `agent` or `agent/model`; the model's own name may hold more slashes. */
export async function requireModel(db: Db, id: string): Promise<{ agent: string; model?: string; record: Model }> {
  const [agent = '', ...rest] = id.split('/');
  const entry = slug.safeParse(agent).success && (await findEntry(db, 'agents', agent));
  if (entry) return { agent, model: rest.length > 0 ? rest.join('/') : undefined, record: toModel(id, entry) };
  const message = `There is no agent '${truncate(storable(agent), 100)}'; GET /v1/models lists those that 'model' can name.`;
  throw new ChatError(404, message, { code: 'model_not_found', param: 'model' });
}
