// The writes to a session's index: `session_index` (lease and progress), `session_entries` (the transcript)
// and `session_terms` (the inverted index). Only the holder of the session's lease may make them.
import { randomUUID } from 'node:crypto';
import { sql, type Updateable } from 'kysely';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { EntryRow, IndexRow } from '../../../platform/db/tables/search.js';

const LEASE_END = sql<Date>`clock_timestamp() + interval '30 seconds'`;

export type IndexState = Omit<Updateable<Tables['session_index']>, 'search_key' | 'lease' | 'leased_until'>;
export type NewEntry = Omit<EntryRow, 'search_key' | 'at'> & { at: string };
export type StemmedEntry = Pick<EntryRow, 'position' | 'kind' | 'stems'>;

export interface NewTerm {
  term: string;
  position: number;
  weight: number;
  followers: Buffer;
}

/** Returns undefined while another process holds the lease, and if the session was deleted. */
export async function acquireLease(db: Db, key: number): Promise<IndexRow | undefined> {
  const { rows } = await sql<IndexRow>`
    insert into session_index as old (search_key, lease, leased_until)
    select search_key, ${randomUUID()}::uuid, ${LEASE_END} from sessions where search_key = ${key} for key share
    on conflict (search_key) do update set lease = excluded.lease, leased_until = excluded.leased_until
    where old.lease is null or old.leased_until < now()
    returning *`.execute(db);
  return rows[0];
}

function updateIfLeased(db: Db, held: IndexRow, change: IndexState & { lease?: null }): Promise<IndexRow | undefined> {
  return db
    .updateTable('session_index')
    .set({ ...change, leased_until: LEASE_END })
    .where('search_key', '=', held.search_key)
    .where('lease', '=', held.lease)
    .returningAll()
    .executeTakeFirst();
}

/** Also saves the state. Returns undefined if the lease was lost. */
export function renewLease(db: Db, held: IndexRow, state: IndexState): Promise<IndexRow | undefined> {
  return updateIfLeased(db, held, state);
}

/** Also saves the state. Returns undefined if the lease was lost. */
export function releaseLease(db: Db, held: IndexRow, state: IndexState): Promise<IndexRow | undefined> {
  return updateIfLeased(db, held, { ...state, lease: null });
}

export async function deleteEntriesAndTerms(db: Db, key: number): Promise<void> {
  await db.deleteFrom('session_terms').where('search_key', '=', key).execute();
  await db.deleteFrom('session_entries').where('search_key', '=', key).execute();
}

export function findStemsFrom(db: Db, key: number, position: number): Promise<StemmedEntry[]> {
  return db
    .selectFrom('session_entries')
    .select(['position', 'kind', 'stems'])
    .where('search_key', '=', key)
    .where('position', '>=', position)
    .orderBy('position')
    .execute();
}

export async function insertEntries(db: Db, key: number, entries: NewEntry[]): Promise<void> {
  const rows = JSON.stringify(entries.map((entry) => ({ ...entry, search_key: key })));
  await sql`
    insert into session_entries select * from json_populate_recordset(null::session_entries, ${rows})`.execute(db);
}

export async function deleteSegmentTerms(db: Db, key: number, segment: number): Promise<void> {
  await db
    .deleteFrom('session_terms')
    .where((where) => where.and({ search_key: key, segment }))
    .execute();
}

export async function insertTerms(db: Db, key: number, segment: number, terms: NewTerm[]): Promise<void> {
  const column = (value: (term: NewTerm) => number | string): string => terms.map(value).join(' ');
  await sql`
    insert into session_terms (search_key, segment, position, weight, term, followers)
    select ${key}::int, ${segment}::int, position, weight, term, decode(followers, 'hex')
    from unnest(
      string_to_array(${column(({ position }) => position)}, ' ')::int[],
      string_to_array(${column(({ weight }) => weight)}, ' ')::int[],
      string_to_array(${column(({ term }) => term)}, ' '),
      string_to_array(${column(({ followers }) => followers.toString('hex'))}, ' ')
    ) as given (position, weight, term, followers)`.execute(db);
}
