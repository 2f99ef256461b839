import { REGISTRY_KINDS, type RegistryKind } from '../../contract/api/registry.js';
import type { Db } from '../../platform/db/schema.js';
import { builtInEntries } from './entries.js';
import { listOutline } from './store.js';

/** The kinds that an agent reaches further entries through. Their bodies are small. */
const LINKING_KINDS: RegistryKind[] = ['tiers', 'services', 'service_types'];

/** Every active entry by kind and name, with its body if it is of a linking kind, and otherwise null. */
export type Catalog = Record<RegistryKind, Map<string, unknown>>;

/** One query, so that a list can be checked without one for each of its entries. */
export async function loadCatalog(db: Db): Promise<Catalog> {
  const catalog = Object.fromEntries(REGISTRY_KINDS.map((kind) => [kind, new Map()])) as Catalog;
  for (const kind of REGISTRY_KINDS)
    for (const { slug, body } of builtInEntries(kind))
      catalog[kind].set(slug, LINKING_KINDS.includes(kind) ? body : null);
  for (const { kind, slug, body } of await listOutline(db, LINKING_KINDS)) catalog[kind].set(slug, body);
  return catalog;
}
