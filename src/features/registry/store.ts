import { sql } from 'kysely';
import type { RegistryKind } from '../../contract/api/registry.js';
import { stringifyExact } from '../../lib/exact-json.js';
import type { Db } from '../../platform/db/schema.js';

export interface EntryKey {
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
  created_by: string | null;
}

const COLUMNS = ['slug', 'version', 'body', 'created_at', 'created_by'] as const;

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

/** Every active entry. Only those of the given kinds have their bodies. */
export function listOutline(db: Db, withBodies: RegistryKind[]): Promise<(EntryKey & { body: unknown })[]> {
  return db
    .selectFrom('registry')
    .select(['kind', 'slug', sql`case when kind in (${sql.join(withBodies)}) then body end`.as('body')])
    .where('active', '=', true)
    .execute();
}

/** The newest first. */
export function listStoredVersions(
  db: Db,
  { kind, slug }: EntryKey,
  { below, limit }: { below: number | undefined; limit: number },
): Promise<Omit<StoredEntry, 'slug' | 'body'>[]> {
  const versions = db
    .selectFrom('registry')
    .select(['version', 'created_at', 'created_by'])
    .where((where) => where.and({ kind, slug }))
    .orderBy('version', 'desc')
    .limit(limit);
  return (below === undefined ? versions : versions.where('version', '<', sql<number>`${below}::bigint`)).execute();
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
  { body, maxConcurrent, savedBy }: { body: unknown; maxConcurrent: number | undefined; savedBy: string | undefined },
): Promise<StoredEntry> {
  return db
    .insertInto('registry')
    .values({
      kind,
      slug,
      version,
      max_concurrent: maxConcurrent,
      body: stringifyExact(body),
      active: true,
      created_by: savedBy,
    })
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
