// Registry entries, triggers and webhooks, read and removed in one way.
import { DEFINITION_KINDS, type DefinitionKind } from '../../contract/api/definition-kinds.js';
import type { RegistryKind } from '../../contract/api/registry.js';
import { HIDDEN } from '../../contract/api/resolved-request.js';
import { sha256 } from '../../lib/hashing.js';
import { canonicalJson } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import { findEntries, type Entry, type StoredSecret } from '../registry/entries.js';
import { deactivateEntry } from '../registry/store.js';
import { listTriggerDefinitions, removeTriggerDefinition } from '../triggers/definitions.js';
import { listWebhookDefinitions, removeWebhookDefinition } from '../webhooks/definitions.js';
import { pathOf, type DefinitionKey } from './document.js';

export type DefinitionDeps = Deps<'db' | 'keyring' | 'settings'>;

export interface StoredDefinition extends DefinitionKey {
  /** As a file would give it, but with its secrets masked. */
  body: Record<string, unknown>;
  /** Changes when the definition does. Frozen: stored in `definition_sets.applied`. */
  stamp: string;
  version?: number;
  isBuiltIn: boolean;
}

/** By `pathOf`. */
export type StoredDefinitions = Map<string, StoredDefinition>;

export function isRegistryKind(kind: DefinitionKind): kind is RegistryKind {
  return kind !== 'triggers' && kind !== 'webhooks';
}

function fromEntry(kind: RegistryKind, { slug, version, body, created_at }: Entry): StoredDefinition {
  const isSealed = kind === 'secrets' && (body as StoredSecret).sealed !== undefined;
  const shown = isSealed ? { value: HIDDEN } : { ...body };
  return { kind, slug, body: shown, stamp: String(version), version, isBuiltIn: created_at === null };
}

/** A trigger or a webhook that someone has switched off is still the one that its set applied. */
function stampOf({ paused: _paused, enabled: _enabled, ...terms }: Record<string, unknown>): string {
  return sha256(canonicalJson(terms));
}

async function readKind(deps: DefinitionDeps, kind: DefinitionKind, slugs?: string[]): Promise<StoredDefinition[]> {
  if (slugs?.length === 0) return [];
  if (isRegistryKind(kind))
    return [...(await findEntries(deps.db, kind, slugs)).values()].map((entry) => fromEntry(kind, entry));
  const named = await (kind === 'triggers'
    ? listTriggerDefinitions(deps, slugs)
    : listWebhookDefinitions(deps.db, slugs));
  return named.map(({ slug, definition: body }) => ({ kind, slug, body, stamp: stampOf(body), isBuiltIn: false }));
}

/** Those of these definitions that exist, or all that do. */
export async function readStored(deps: DefinitionDeps, keys?: DefinitionKey[]): Promise<StoredDefinitions> {
  const stored: StoredDefinitions = new Map();
  for (const kind of DEFINITION_KINDS) {
    const slugs = keys?.filter((key) => key.kind === kind).map(({ slug }) => slug);
    for (const definition of await readKind(deps, kind, slugs)) stored.set(pathOf(definition), definition);
  }
  return stored;
}

/** `removedBy` is the name of an API key. */
export async function removeStored(transaction: Db, { kind, slug }: DefinitionKey, removedBy: string): Promise<void> {
  if (isRegistryKind(kind)) await deactivateEntry(transaction, { kind, slug });
  else if (kind === 'triggers') await removeTriggerDefinition(transaction, slug, removedBy);
  else await removeWebhookDefinition(transaction, slug);
}
