// The writes to a session's index: `session_index` (lease and progress), `session_entries` (the transcript)
// and `session_terms` (the inverted index). Only the holder of the session's lease may write the transcript.
import { randomUUID } from 'node:crypto';
import { sql, type RawBuilder, type Updateable, type UpdateQueryBuilder } from 'kysely';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { EntryRow, IndexRow } from '../../../platform/db/tables/search.js';

const LEASE_END = sql<Date>`clock_timestamp() + interval '30 seconds'`;

export type IndexState = Omit<Updateable<Tables['session_index']>, 'search_key' | 'lease' | 'leased_until'>;
export type NewEntry = Omit<EntryRow, 'search_key' | 'at'> & { at: string };
export type StemmedEntry = Pick<EntryRow, 'position' | 'kind' | 'label' | 'stems'>;

export interface NewTerm {
  term: string;
  segment: number;
  position: number;
  weight: number;
  followers: Buffer;
}

interface Additions {
  entries: NewEntry[];
  terms: NewTerm[];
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

/** Keeps the labels, and renews the lease. Does nothing, and returns undefined, if the lease was lost. */
export async function clearIndex(db: Db, held: IndexRow): Promise<IndexRow | undefined> {
  const state = { progress: '{}', next_position: 0, segment_characters: 0, message_count: 0 };
  const { rows } = await sql<IndexRow>`
    with held as (${updateIfLeased(db, held, state)}),
    terms as (delete from session_terms where search_key = (select search_key from held) and segment >= 0),
    entries as (delete from session_entries where search_key = (select search_key from held) and position >= 0)
    select * from held`.execute(db);
  return rows[0];
}

export function findStemsFrom(db: Db, key: number, position: number): Promise<StemmedEntry[]> {
  return db
    .selectFrom('session_entries')
    .select(['position', 'kind', 'label', 'stems'])
    .where('search_key', '=', key)
    .where('position', '>=', position)
    .orderBy('position')
    .execute();
}

/** The parts of a `with` that insert the rows, if its earlier part `held` has the session's key. */
function insertions(key: number, { entries, terms }: Additions): RawBuilder<unknown> {
  const entryRows = JSON.stringify(entries.map((entry) => ({ ...entry, search_key: key })));
  const column = (value: (term: NewTerm) => number | string): RawBuilder<string[]> =>
    sql`string_to_array(${terms.map(value).join(' ')}, ' ')`;
  return sql`
    entries as (
      insert into session_entries select given.* from held, json_populate_recordset(null::session_entries, ${entryRows}) as given),
    terms as (
      insert into session_terms (search_key, segment, position, weight, term, followers)
      select search_key, segment, position, weight, term, decode(followers, 'hex')
      from held, unnest(
        ${column(({ segment }) => segment)}::int[],
        ${column(({ position }) => position)}::int[],
        ${column(({ weight }) => weight)}::int[],
        ${column(({ term }) => term)},
        ${column(({ followers }) => followers.toString('hex'))}
      ) as given (segment, position, weight, term, followers))`;
}

/**
 * Adds entries, and replaces the terms of their segments. Also saves the state and renews the lease.
 * Does nothing, and returns undefined, if the lease was lost.
 */
export async function extendIndex(
  db: Db,
  held: IndexRow,
  state: IndexState,
  { firstSegment, ...added }: Additions & { firstSegment: number },
): Promise<IndexRow | undefined> {
  const { rows } = await sql<IndexRow>`
    with held as (${updateIfLeased(db, held, state)}),
    old_terms as (delete from session_terms where search_key = (select search_key from held) and segment = ${firstSegment}),
    ${insertions(held.search_key, added)}
    select * from held`.execute(db);
  return rows[0];
}

/** Empties the transcript at once, and takes the lease from a writer that may have read what is now deleted. */
export async function resetIndex(transaction: Db, key: number): Promise<void> {
  const taken = await transaction
    .updateTable('session_index')
    .set({ lease: randomUUID() })
    .where('search_key', '=', key)
    .returningAll()
    .executeTakeFirst();
  if (!taken) return;
  await clearIndex(transaction, taken);
  await releaseLease(transaction, taken, {});
}

export async function replaceLabels(transaction: Db, key: number, added: Additions): Promise<void> {
  await sql`delete from session_entries where search_key = ${key} and position < 0`.execute(transaction);
  await sql`
    with held as (select ${key}::int as search_key),
    old_terms as (delete from session_terms where search_key = ${key} and segment < 0),
    ${insertions(key, added)}
    select from held`.execute(transaction);
}
