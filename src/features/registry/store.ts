import type { RegistryKind } from '../../contract/api/registry.js';
import type { Db } from '../../platform/db/schema.js';

interface EntryKey {
  kind: RegistryKind;
  slug: string;
}

interface VersionKey extends EntryKey {
  version: number;
}

interface StoredEntry {
  slug: string;
  version: number;
  body: unknown;
  created_at: Date;
}

const COLUMNS = ['slug', 'version', 'body', 'created_at'] as const;

/** The active version of each of these names, or of every name. */
export function listActiveEntries(db: Db, kind: RegistryKind, slugs?: string[]): Promise<StoredEntry[]> {
  const active = db.selectFrom('registry').select(COLUMNS).where('kind', '=', kind).where('active', '=', true);
  return (slugs ? active.where('slug', 'in', slugs) : active).execute();
}

export async function listActiveSlugs(db: Db, kind: RegistryKind, limit: number): Promise<string[]> {
  const rows = await db
    .selectFrom('registry')
    .select('slug')
    .where((where) => where.and({ kind, active: true }))
    .limit(limit)
    .execute();
  return rows.map(({ slug }) => slug);
}

export function findStoredVersion(db: Db, { kind, slug, version }: VersionKey): Promise<StoredEntry | undefined> {
  return db
    .selectFrom('registry')
    .select(COLUMNS)
    .where((where) => where.and({ kind, slug, version }))
    .executeTakeFirst();
}

/** Counts inactive versions too, so that a deleted entry's numbers are never reused. */
export async function findLatestVersionNumber(db: Db, { kind, slug }: EntryKey): Promise<number | undefined> {
  const latest = await db
    .selectFrom('registry')
    .select(({ fn }) => fn.max('version').as('version'))
    .where((where) => where.and({ kind, slug }))
    .executeTakeFirst();
  return latest?.version ?? undefined;
}

export function insertActiveVersion(
  db: Db,
  { kind, slug, version }: VersionKey,
  { body, maxConcurrent }: { body: unknown; maxConcurrent: number | undefined },
): Promise<StoredEntry> {
  return db
    .insertInto('registry')
    .values({ kind, slug, version, max_concurrent: maxConcurrent, body: JSON.stringify(body), active: true })
    .returning(COLUMNS)
    .executeTakeFirstOrThrow();
}

/** Returns whether there was an active version. Its body stays for the tasks that pinned it, unless it is a secret. */
export async function deactivateEntry(db: Db, { kind, slug }: EntryKey): Promise<boolean> {
  const deactivated = await db
    .updateTable('registry')
    .set({ active: false, ...(kind === 'secrets' && { body: '{}' }) })
    .where((where) => where.and({ kind, slug, active: true }))
    .returning('version')
    .execute();
  return deactivated.length > 0;
}

/** Stores the same secret under another key, so its version does not change. */
export async function saveResealedSecret(db: Db, slug: string, version: number, body: object): Promise<void> {
  await db
    .updateTable('registry')
    .set({ body: JSON.stringify(body) })
    .where((where) => where.and({ kind: 'secrets', slug, version }))
    .execute();
}
