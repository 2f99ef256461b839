// Read model for search: `session_terms`, `session_entries`, `sessions`, `session_tags` and `tasks`.
import { sql, type RawBuilder } from 'kysely';
import type { ParsedSessionQuery } from '../../../contract/api/sessions-requests.js';
import { hasIdPrefix } from '../../../platform/db/id-prefix.js';
import type { Db } from '../../../platform/db/schema.js';
import type { EntryRow } from '../../../platform/db/tables/search.js';
import { bitsOf, hashOf } from './followers.js';
import { SEGMENT_ENTRIES } from './index-format.js';
import type { Clause } from './words.js';

/** How many of a phrase's probes are read for all sessions. */
const MAX_PROBES = 3;

/** A condition on `session_terms` that tests one word of a clause. */
type Probe = RawBuilder<boolean>;

export type SessionFilters = Partial<ParsedSessionQuery> & { workspace?: string };
export type SnippetEntry = Pick<
  EntryRow,
  'search_key' | 'position' | 'kind' | 'label' | 'tool' | 'continues' | 'text' | 'stems'
>;

/** A place in the list of sessions by recency. */
export interface RecencyPosition {
  /** When the session was last active, in epoch microseconds. */
  time: string;
  search_key: number;
}

function hasAnyTag(names: string[]): RawBuilder<unknown> {
  return sql`session_id in (select session_id from session_tags where name = any(${names}::text[]))`;
}

/**
 * A session is active when it begins, when a task of it begins or ends, and at each entry of its transcript.
 * Its row decides for most sessions. Entries are read only of those that span the whole period, or have a running task.
 */
function wasActive(from: Date | undefined, to: Date | undefined): RawBuilder<boolean> {
  // The API shows milliseconds, but the database keeps microseconds.
  const end = to ? sql`${to}::timestamptz + interval '1 millisecond'` : sql`timestamptz 'infinity'`;
  if (!from) return sql`created_at < ${end}`;
  const spanning = sql`
    select search_key from sessions where created_at < ${from} and updated_at >= ${end}
    union select search_key from sessions where updated_at < ${from} and session_id in (
      select session_id::uuid from tasks where ended_at is null and started_at is not null)`;
  // The array hides their number from the planner, which would otherwise spend time on JIT.
  return sql`(
    (updated_at >= ${from} and created_at < ${end} and (created_at >= ${from} or updated_at < ${end}))
    or search_key in (
      select spanning from unnest((select array(${spanning}))) as spanning cross join lateral (
        select from session_entries where search_key = spanning and position >= 0 and at >= ${from} and at < ${end} limit 1
      ) as entry))`;
}

/** A condition on `sessions`, or undefined when nothing is filtered. */
function filterFor(filters: SessionFilters): RawBuilder<boolean> | undefined {
  const { agent, workspace, id_prefix, tag_mode, from, to, min_duration, max_duration } = filters;
  const tags = [...(filters.tags ?? []), ...(filters.tag ?? [])];
  const tagGroups = tag_mode === 'or' && tags.length > 0 ? [tags] : tags.map((name) => [name]);
  const conditions = [
    agent !== undefined && sql`agent = ${agent}`,
    workspace !== undefined && sql`rtrim(workspace, '/') = rtrim(${workspace}, '/')`,
    id_prefix !== undefined && hasIdPrefix('session_id', id_prefix),
    (from ?? to) !== undefined && wasActive(from, to),
    min_duration !== undefined && sql`duration_seconds >= ${min_duration}`,
    max_duration !== undefined && sql`duration_seconds <= ${max_duration}`,
    ...tagGroups.map(hasAnyTag),
  ].filter((condition) => condition !== false);
  return conditions.length > 0 ? sql`${sql.join(conditions, sql` and `)}` : undefined;
}

export async function findRecentSessions(
  db: Db,
  filters: SessionFilters,
  { before, limit }: { before: RecencyPosition | undefined; limit: number },
): Promise<RecencyPosition[]> {
  const isBefore =
    before &&
    sql`(updated_at, search_key)
      < (timestamptz 'epoch' + ${before.time}::bigint * interval '1 microsecond', ${before.search_key})`;
  const { rows } = await sql<RecencyPosition>`
    select search_key, (extract(epoch from updated_at) * 1000000)::bigint::text as time from sessions
    where not is_internal and ${filterFor(filters) ?? sql`true`} and ${isBefore ?? sql`true`}
    order by updated_at desc, search_key desc limit ${limit}`.execute(db);
  return rows;
}

/** The id that begins with the prefix, by the key of each session that has it or whose task has it. */
export async function findSessionsById(
  db: Db,
  prefix: string,
  filters: SessionFilters,
  limit: number,
): Promise<Map<number, string>> {
  const { rows } = await sql<{ search_key: number; id: string }>`
    select search_key, id
    from (
      select session_id, task_id as id from (
        select session_id::uuid, task_id from tasks where ${hasIdPrefix('task_id', prefix)} limit ${limit}) as of_tasks
      union all select session_id, session_id from sessions where ${hasIdPrefix('session_id', prefix)}
    ) as found join sessions using (session_id)
    where not is_internal and ${filterFor(filters) ?? sql`true`} limit ${limit}`.execute(db);
  return new Map(rows.map(({ search_key, id }) => [search_key, id]));
}

export async function maxSearchKey(db: Db): Promise<number> {
  const { rows } = await sql<{ last: number | null }>`select max(search_key) as last from sessions`.execute(db);
  return rows[0]?.last ?? 0;
}

/** A condition on `session_terms`: the row's Bloom filter allows that this stem follows the row's. */
function mayPrecede(stem: string): RawBuilder<boolean> {
  const tests = bitsOf(hashOf(stem)).map((bit) => sql`get_bit(followers, ${bit}::int % (length(followers) * 8)) = 1`);
  return sql`${sql.join(tests, sql` and `)}`;
}

/** A probe for each word of a phrase that another follows. Longer words are rarer and rule out more, so they go first. */
function pairProbes(phrase: Clause): Probe[] {
  return phrase
    .slice(1)
    .map((next, index) => ({ term: phrase[index] ?? '', next }))
    .sort((a, b) => b.term.length - a.term.length)
    .map(({ term, next }) => sql<boolean>`term = ${term} and ${mayPrecede(next)}`);
}

function lastWordProbe(clause: Clause): Probe {
  return sql`term = ${clause.at(-1)}`;
}

/** Returns index conditions that every segment with the clause meets. For a phrase, they allow false positives. */
export function probesFor(clause: Clause): Probe[] {
  return [...pairProbes(clause), lastWordProbe(clause)].slice(0, MAX_PROBES);
}

/**
 * Eight bytes for each row: its session's key and its weight, as big-endian 32-bit integers.
 * The rows come as one value, because the driver would take ten times as long over each row as the database does.
 */
async function readPacked(db: Db, weight: string, source: RawBuilder<unknown>): Promise<Buffer> {
  const { rows } = await sql<{ packed: string | null }>`
    select encode(string_agg(int8send((search_key::bigint << 32) + ${sql.raw(weight)}), ''), 'base64') as packed
    from ${source}`.execute(db);
  return Buffer.from(rows[0]?.packed ?? '', 'base64');
}

/** The keys and weights of the segments that pass the probe. */
export function readPackedTerms(db: Db, probe: Probe): Promise<Buffer> {
  return readPacked(db, 'weight', sql`session_terms where ${probe}`);
}

/** The keys of the sessions that pass the filters, each with a weight of 1. Undefined when nothing is filtered. */
export async function readPackedSessions(db: Db, filters: SessionFilters): Promise<Buffer | undefined> {
  const filter = filterFor(filters);
  return filter && readPacked(db, '1', sql`sessions where ${filter}`);
}

function firstPosition(clause: Clause): RawBuilder<number | null> {
  const positions = (probe: Probe): RawBuilder<unknown> =>
    sql`select position from session_terms where search_key = wanted and ${probe}`;
  // The session has passed the ranking's probes already. So a long phrase uses the next two, which may still rule it out.
  const pairs = pairProbes(clause).slice(0, MAX_PROBES + 2);
  const [one, other = lastWordProbe(clause)] = pairs.slice(-2);
  if (!one) return sql`${positions(other)} order by position < 0, position limit 1`;
  const entries = sql.lit(SEGMENT_ENTRIES);
  // Only the segments that pass both probes are read, each from the first entry that can hold the phrase.
  return sql`
    select entry.position
    from (
      select greatest(one.position, other.position) as first
      from (${positions(one)}) as one
      cross join lateral (${positions(other)} and position / ${entries} = one.position / ${entries} limit 1) as other
      order by one.position < 0, 1
    ) as segment
    cross join lateral (
      select position from session_entries
      where search_key = wanted and position >= first and position < (first / ${entries} + 1) * ${entries}
        and strpos(stems, ${` ${clause.join(' ')} `}) > 0
      order by position limit 1
    ) as entry
    limit 1`;
}

/** For each of these sessions that holds the clause, the position of the first entry that does. Labels come last. */
export async function locateClause(db: Db, clause: Clause, keys: number[]): Promise<Map<number, number>> {
  if (keys.length === 0) return new Map();
  // The sub-select hides the list's length from the planner, which would otherwise spend time on JIT for a long one.
  const { rows } = await sql<{ wanted: number; position: number | null }>`
    select wanted, (${firstPosition(clause)}) as position
    from unnest((select ${keys}::int[])) as wanted`.execute(db);
  return new Map(rows.flatMap(({ wanted, position }) => (position === null ? [] : [[wanted, position]])));
}

export async function findEntriesAt(db: Db, places: { key: number; position: number }[]): Promise<SnippetEntry[]> {
  const { rows } = await sql<SnippetEntry>`
    select search_key, position, kind, label, tool, continues, text, stems
    from unnest(${places.map(({ key }) => key)}::int[], ${places.map(({ position }) => position)}::int[])
      as place (search_key, position)
    join session_entries using (search_key, position)
    order by position`.execute(db);
  return rows;
}

/**
 * The stem of each lower-case English word, in order. It uses only PostgreSQL's stemmer, and not its parser,
 * which would keep paths whole and drop words such as "not".
 */
export async function stemEnglishWords(db: Db, words: string[]): Promise<string[]> {
  const { rows } = await sql<{ stems: string }>`
    select string_agg(coalesce((ts_lexize('english_stem', word))[1], word), ' ' order by place) as stems
    from unnest(string_to_array(${words.join(' ')}, ' ')) with ordinality as given (word, place)`.execute(db);
  return rows[0]?.stems.split(' ') ?? [];
}
