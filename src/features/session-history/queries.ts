// Read model for showing sessions: `sessions`, `session_index`, `session_entries`, `session_tags`, `tags` and `tasks`.
import { sql } from 'kysely';
import { ENTRY_KINDS, type Activity, type Session } from '../../contract/api/sessions.js';
import type { Db } from '../../platform/db/schema.js';
import type { EntryRow } from '../../platform/db/tables/search.js';

type SessionOverview = Omit<Session, 'started_at' | 'last_active_at' | 'warning_count'> & {
  search_key: number;
  /** The latest task. */
  task_id: string | null;
  created_at: Date;
  updated_at: Date;
};

export type TranscriptRow = Omit<EntryRow, 'search_key' | 'label' | 'stems'>;
export type OutlineEntry = Pick<EntryRow, 'position' | 'kind' | 'task_id' | 'call_id' | 'continues'>;
export type AbridgedEntry = Pick<EntryRow, 'position' | 'kind' | 'tool' | 'continues' | 'text'>;

export interface EntryFilter {
  kinds: readonly EntryRow['kind'][];
  /** Leaves out the entries that continue a long text. */
  firstPiecesOnly?: boolean;
}

export interface SecondOfActivity {
  /** In epoch seconds. */
  second: number;
  messages: number;
  tool_calls: number;
}

/** The sessions with these keys that still exist, in the same order. */
export async function findSessionOverviews(db: Db, keys: number[]): Promise<SessionOverview[]> {
  const { rows } = await sql<SessionOverview>`
    select search_key, session_id, sessions.name, source, agent, agent_type, workspace, created_at, updated_at, duration_seconds,
      (select status from tasks where session_id = sessions.session_id::text order by seq desc limit 1) as status,
      (select task_id from tasks where session_id = sessions.session_id::text order by seq desc limit 1) as task_id,
      exists (
        select from tasks where session_id = sessions.session_id::text and ended_at is null and question is not null
      ) as needs_input,
      (select count(*)::int from tasks where session_id = sessions.session_id::text) as task_count,
      coalesce((select message_count from session_index where search_key = sessions.search_key), 0) as message_count,
      (
        select coalesce(json_agg(tags order by name), '[]') from session_tags join tags using (name)
        where session_id = sessions.session_id
      ) as tags
    from unnest(${keys}::int[]) with ordinality as wanted (search_key, place) join sessions using (search_key)
    order by place`.execute(db);
  return rows;
}

export function findTranscriptRows(
  db: Db,
  key: number,
  { kinds, firstPiecesOnly, from, limit }: EntryFilter & { from: number; limit: number },
): Promise<TranscriptRow[]> {
  return db
    .selectFrom('session_entries')
    .select(['position', 'at', 'task_id', 'kind', 'tool', 'call_id', 'flagged', 'continues', 'text'])
    .where('search_key', '=', key)
    .where('position', '>=', sql<number>`${from}::bigint`)
    .where('kind', 'in', kinds)
    .where('continues', 'in', firstPiecesOnly ? [false] : [false, true])
    .orderBy('position')
    .limit(limit)
    .execute();
}

/** Up to `count` entries of the transcript that come at or before a position, and up to `count` after it, in order. */
export async function findOutline(db: Db, key: number, position: number, count: number): Promise<OutlineEntry[]> {
  const entries = sql`
    select position, kind, task_id, call_id, continues from session_entries
    where search_key = ${key} and kind in (${sql.join(ENTRY_KINDS)})`;
  const { rows } = await sql<OutlineEntry>`
    (${entries} and position <= ${position}::bigint order by position desc limit ${count})
    union all (${entries} and position > ${position}::bigint order by position limit ${count})
    order by position`.execute(db);
  return rows;
}

/** The entries after a position, with each tool call and result cut to `toolCharacters`. */
export async function findAbridgedEntries(
  db: Db,
  key: number,
  options: { after: number; order: 'asc' | 'desc'; limit: number; toolCharacters: number },
): Promise<AbridgedEntry[]> {
  const { after, order, limit, toolCharacters } = options;
  const { rows } = await sql<AbridgedEntry>`
    select position, kind, tool, continues,
      case when call_id is null then text else left(text, ${toolCharacters}) end as text
    from session_entries
    where search_key = ${key} and position > ${after} and (call_id is null or not continues)
    order by position ${sql.raw(order)} limit ${limit}`.execute(db);
  return rows;
}

export async function countActivityBySecond(db: Db, key: number): Promise<SecondOfActivity[]> {
  const { rows } = await sql<SecondOfActivity>`
    select floor(extract(epoch from at))::float8 as second,
      count(*) filter (where kind <> 'tool_call')::int as messages,
      count(*) filter (where kind = 'tool_call')::int as tool_calls
    from session_entries where search_key = ${key} and not continues and kind in ('user', 'assistant', 'tool_call')
    group by 1 order by 1`.execute(db);
  return rows;
}

/** The most used tools come first. */
export async function countToolCalls(db: Db, key: number, limit: number): Promise<Activity['tools']> {
  const { rows } = await sql<Activity['tools'][number]>`
    select tool as name, count(*)::int as calls from session_entries
    where search_key = ${key} and kind = 'tool_call' and not continues
    group by tool order by calls desc, tool limit ${limit}`.execute(db);
  return rows;
}

export async function findIndexProgress(db: Db, key: number): Promise<unknown> {
  const row = await db.selectFrom('session_index').select('progress').where('search_key', '=', key).executeTakeFirst();
  return row?.progress;
}
