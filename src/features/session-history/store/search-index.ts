// The writes to a session's index: `session_index` (lease and progress), `session_entries` (the transcript)
// and `session_terms` (the inverted index). Only the holder of the session's lease may make them.
import { randomUUID } from 'node:crypto';
import { sql, type RawBuilder, type Updateable, type UpdateQueryBuilder } from 'kysely';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { EntryRow, IndexRow } from '../../../platform/db/tables/search.js';

const LEASE_END = sql<Date>`clock_timestamp() + interval '30 seconds'`;

export type IndexState = Omit<Updateable<Tables['session_index']>, 'search_key' | 'lease' | 'leased_until'>;
export type NewEntry = Omit<EntryRow, 'search_key' | 'at'> & { at: string };
export type StemmedEntry = Pick<EntryRow, 'position' | 'kind' | 'stems'>;

export interface NewTerm {
  term: string;
  segment: number;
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

function updateIfLeased(
  db: Db,
  held: IndexRow,
  change: IndexState & { lease?: null },
): UpdateQueryBuilder<Tables, 'session_index', 'session_index', IndexRow> {
  return db
    .updateTable('session_index')
    .set({ ...change, leased_until: LEASE_END })
    .where('search_key', '=', held.search_key)
    .where('lease', '=', held.lease)
    .returningAll();
}

/** Also saves the state. Returns undefined if the lease was lost. */
export function releaseLease(db: Db, held: IndexRow, state: IndexState): Promise<IndexRow | undefined> {
  return updateIfLeased(db, held, { ...state, lease: null }).executeTakeFirst();
}

/** Also saves the state and renews the lease. Does nothing, and returns undefined, if the lease was lost. */
export async function clearIndex(db: Db, held: IndexRow, state: IndexState): Promise<IndexRow | undefined> {
  const { rows } = await sql<IndexRow>`
    with held as (${updateIfLeased(db, held, state)}),
    terms as (delete from session_terms where search_key = (select search_key from held)),
    entries as (delete from session_entries where search_key = (select search_key from held))
    select * from held`.execute(db);
  return rows[0];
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

/**
 * Adds entries, and replaces the terms of their segments. Also saves the state and renews the lease.
 * Does nothing, and returns undefined, if the lease was lost.
 */
export async function extendIndex(
  db: Db,
  held: IndexRow,
  state: IndexState,
  { entries, terms, firstSegment }: { entries: NewEntry[]; terms: NewTerm[]; firstSegment: number },
): Promise<IndexRow | undefined> {
  const entryRows = JSON.stringify(entries.map((entry) => ({ ...entry, search_key: held.search_key })));
  const column = (value: (term: NewTerm) => number | string): RawBuilder<string[]> =>
    sql`string_to_array(${terms.map(value).join(' ')}, ' ')`;
  const { rows } = await sql<IndexRow>`
    with held as (${updateIfLeased(db, held, state)}),
    entries as (
      insert into session_entries select given.* from held, json_populate_recordset(null::session_entries, ${entryRows}) as given),
    old_terms as (delete from session_terms where search_key = (select search_key from held) and segment = ${firstSegment}),
    terms as (
      insert into session_terms (search_key, segment, position, weight, term, followers)
      select search_key, segment, position, weight, term, decode(followers, 'hex')
      from held, unnest(
        ${column(({ segment }) => segment)}::int[],
        ${column(({ position }) => position)}::int[],
        ${column(({ weight }) => weight)}::int[],
        ${column(({ term }) => term)},
        ${column(({ followers }) => followers.toString('hex'))}
      ) as given (segment, position, weight, term, followers))
    select * from held`.execute(db);
  return rows[0];
}
