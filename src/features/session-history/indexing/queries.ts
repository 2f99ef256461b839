// Read model for the indexer: joins `sessions`, `session_index`, `session_entries`, `session_imports`,
// `session_summaries`, `tasks`, `attempts` and `triggers`.
import { sql, type RawBuilder } from 'kysely';
import { SUMMARISER } from '../../../contract/api/api-keys.js';
import type { Db } from '../../../platform/db/schema.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';
import { READER_VERSION } from '../import/parse.js';

const TASK_COLUMNS = [
  'task_id',
  'seq',
  'name',
  'event_count',
  'created_by',
  'created_at',
  'started_at',
  'completed_at',
  'ended_at',
  'tags',
] as const;

export type SessionTask = Pick<TaskRow, (typeof TASK_COLUMNS)[number]> & { has_result: boolean };

/** A session's first task, which decides whether the session is internal. */
export type FirstTask = Pick<TaskRow, 'task_id' | 'created_by' | 'tags'>;

export interface IndexStatus {
  /** The session's key in the index. */
  key: number;
  hasImport: boolean;
  /** As text, which keeps the microseconds. */
  updatedAt: string;
  /** Whether nothing has happened in the session since it was last indexed. */
  isUnchanged: boolean;
  /** Whether it was last indexed as an internal session. */
  wasInternal: boolean;
}

interface Labels {
  key: number;
  workspace: string | null;
  summary: string | null;
  /** The text of the labels that the index has now. */
  indexed: string;
}

// Conditions on `sessions`.

const IS_STALE = sql`indexed_at is distinct from updated_at`;
const IS_NOT_LEASED = sql`not exists (
  select from session_index where search_key = sessions.search_key and lease is not null and leased_until > now())`;
/** A new session waits a little, so that a short task is indexed only once, after its end. */
const IS_DUE = sql`(created_at < now() - interval '10 seconds'
  or not exists (select from tasks where session_id = sessions.session_id::text and ended_at is null))`;
/** An agent can still send events for a while after its task has ended. */
const IS_LIVE = sql`session_id in (
  select session_id::uuid from tasks join attempts using (task_id) where not cleaned
  union select session_id::uuid from tasks where ended_at > now() - interval '10 minutes')`;
const HAS_UNREAD_EVENTS = sql`
  (select event_count from session_index where search_key = sessions.search_key)
    <> (select coalesce(sum(event_count), 0) from tasks where session_id = sessions.session_id::text)`;
/** The session's history file was indexed by a release that parsed it differently. */
const HAS_OUTDATED_IMPORT = sql`
  exists (select from session_imports where session_id = sessions.session_id and reader_version < ${READER_VERSION})`;

async function findSessionIds(
  db: Db,
  condition: RawBuilder<unknown>,
  limit: number,
  order: RawBuilder<unknown> = sql`updated_at desc`,
): Promise<string[]> {
  const { rows } = await sql<{ session_id: string }>`
    select session_id from sessions where ${condition} order by ${order} limit ${limit}`.execute(db);
  return rows.map(({ session_id }) => session_id);
}

export function findStaleSessions(db: Db, limit: number): Promise<string[]> {
  return findSessionIds(db, sql`${IS_STALE} and ${IS_NOT_LEASED} and ${IS_DUE}`, limit);
}

export function findJustChangedSessions(db: Db, limit: number): Promise<string[]> {
  const justChanged = sql`${IS_STALE} and updated_at > now() - interval '10 seconds'`;
  return findSessionIds(db, justChanged, limit, sql`${IS_DUE} desc, updated_at desc`);
}

export function findSessionsWithUnreadEvents(db: Db, limit: number): Promise<string[]> {
  return findSessionIds(db, sql`${IS_LIVE} and ${HAS_UNREAD_EVENTS}`, limit);
}

export function findOutdatedImports(db: Db, limit: number): Promise<string[]> {
  return findSessionIds(db, sql`${HAS_OUTDATED_IMPORT} and ${IS_NOT_LEASED}`, limit);
}

export function findUnlabelledSessions(db: Db, limit: number): Promise<string[]> {
  return findSessionIds(db, sql`labelled_at is distinct from indexed_at`, limit);
}

/** Undefined if the session has no index yet, or is internal. */
export async function findLabels(db: Db, sessionId: string): Promise<Labels | undefined> {
  const { rows } = await sql<Labels>`
    select search_key as key, workspace, coalesce(edited, generated) as summary, (
      select coalesce(string_agg(text, '' order by position), '') from session_entries
      where search_key = sessions.search_key and position < 0
    ) as indexed
    from sessions join session_index using (search_key) left join session_summaries using (session_id)
    where session_id = ${sessionId} and not is_internal`.execute(db);
  return rows[0];
}

/** Undefined if the index is up to date or the session is gone. */
export async function findIndexStatus(db: Db, sessionId: string): Promise<IndexStatus | undefined> {
  const { rows } = await sql<IndexStatus>`
    select search_key as key, updated_at::text as "updatedAt", not (${IS_STALE}) as "isUnchanged",
      is_internal as "wasInternal",
      exists (select from session_imports where session_id = sessions.session_id) as "hasImport"
    from sessions
    where session_id = ${sessionId} and (${IS_STALE} or ${HAS_UNREAD_EVENTS} or ${HAS_OUTDATED_IMPORT})`.execute(db);
  return rows[0];
}

/** Oldest first. */
export function findTasksToIndex(db: Db, sessionId: string): Promise<SessionTask[]> {
  return db
    .selectFrom('tasks')
    .select(TASK_COLUMNS)
    .select(sql<boolean>`result_text is not null`.as('has_result'))
    .where('session_id', '=', sessionId)
    .orderBy('seq')
    .execute();
}

export async function triggerExists(db: Db, triggerId: string): Promise<boolean> {
  const row = await db
    .selectFrom('triggers')
    .select('trigger_id')
    .where('trigger_id', '=', triggerId)
    .executeTakeFirst();
  return row !== undefined;
}

/** The first task of each internal session, unless that is plainly a summary or the latest check of a trigger. */
export async function findSuspectInternalSessions(db: Db): Promise<(FirstTask & { session_id: string })[]> {
  const { rows } = await sql<FirstTask & { session_id: string }>`
    select sessions.session_id, first.task_id, first.created_by, first.tags
    from sessions cross join lateral (
      select task_id, created_by, tags from tasks where session_id = sessions.session_id::text order by seq limit 1
    ) as first
    where is_internal and first.created_by is distinct from ${SUMMARISER}
      and not exists (select from triggers where check_task_id = first.task_id)`.execute(db);
  return rows;
}
