import type { EntryVersion, EntryVersionPage } from '../../contract/api/registry-records.js';
import type { Db } from '../../platform/db/schema.js';
import { builtInEntries, requireEntry, type Entry } from './entries.js';
import { listStoredVersions, type EntryKey } from './store.js';

/** The versions of an entry that exists, those from before an earlier deletion included. */
export async function listVersions(
  db: Db,
  { kind, slug }: EntryKey,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<EntryVersionPage> {
  const current = await requireEntry(db, kind, slug);
  const below = cursor === undefined ? undefined : Number(cursor);
  const stored = await listStoredVersions(db, { kind, slug }, { below, limit: limit + 1 });
  const isBuiltInLeft = stored.at(-1)?.version !== 1 && (below ?? Infinity) > 1;
  const builtIn = isBuiltInLeft ? builtInEntries(kind).filter((entry) => entry.slug === slug) : [];
  const found = [...stored, ...builtIn].map(({ version, created_at, created_by }): EntryVersion => ({
    version,
    active: version === current.version,
    built_in: created_at === null,
    updated_at: created_at?.toISOString() ?? null,
    updated_by: created_by,
  }));
  const versions = found.slice(0, limit);
  return { versions, next_cursor: found.length > limit ? String(versions.at(-1)?.version) : null };
}

/** Two versions to compare: by default the active one, and the one before it. The first has none before it. */
export async function requireVersionPair(
  db: Db,
  { kind, slug }: EntryKey,
  wanted: { from?: number; to?: number },
): Promise<{ from: Entry | undefined; to: Entry }> {
  const to = await requireEntry(db, kind, slug, wanted.to);
  const from = wanted.from ?? to.version - 1;
  return { from: from > 0 ? await requireEntry(db, kind, slug, from) : undefined, to };
}
