// Finds tasks by the filters of the task list.
import { sql, type RawBuilder, type SelectQueryBuilder } from 'kysely';
import { SUMMARISER } from '../../../contract/api/api-keys.js';
import { ACTIVE_STATUSES, type Status } from '../../../contract/api/statuses.js';
import { MIN_SEARCHED_ID_CHARACTERS, type TaskFilter, type TaskTags } from '../../../contract/api/task-filter.js';
import { CHECK_TAG } from '../../../contract/workflow/trigger-names.js';
import { hasIdPrefix } from '../../../platform/db/id-prefix.js';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';
import { HAS_SLOT } from './slots.js';

type TaskQuery = SelectQueryBuilder<Tables, 'tasks', object>;

export interface TaskPageQuery extends TaskFilter {
  limit: number;
  /** The `seq` of the last task on the page before. */
  cursor?: string;
}

/** The tasks that match a filter, without those that were submitted after the one with this `seq`. */
export interface Selection {
  filter: TaskFilter;
  lastSeq: number;
}

function hasTag(tag: string): RawBuilder<boolean> {
  return sql`lower(tags::text)::jsonb @> lower(${JSON.stringify([tag])})::jsonb`;
}

/**
 * Whether the task is Longhaul's own work: a session's summary, or a trigger's check. A user can give any task a
 * check's tag, so the task must also name a trigger, and not carry a trigger's prompt.
 * Polls leave very many checks, so only those that meet the caller's condition `among` are looked at.
 */
export function isInternal(among: RawBuilder<boolean>): RawBuilder<boolean> {
  return sql`(tasks.created_by is not distinct from ${SUMMARISER} or tasks.seq in (
    select seq from tasks checks where ${among} and ${hasTag(CHECK_TAG)} and strpos(metadata::text, '"trigger_id":') > 0
      and not exists (select from triggers where triggers.task_id = checks.task_id)))`;
}

function statusesOf(status: NonNullable<TaskFilter['status']>): readonly Status[] {
  if (status === 'active') return ACTIVE_STATUSES;
  return status === 'failed_or_timed_out' ? ['failed', 'timed_out'] : [status];
}

function matchesSearch(text: string): RawBuilder<boolean> {
  // A doubled space is usually a slip, but a name may have one too.
  const spellings = new Set([text, text.replace(/\s+/g, ' ')]);
  const inName = [...spellings].map((spelling) => sql`strpos(lower(name), lower(${spelling})) > 0`);
  const isId = text.length >= MIN_SEARCHED_ID_CHARACTERS ? hasIdPrefix('task_id', text) : sql`false`;
  // With the sub-select, the index of names can still answer without reading the rows.
  const byId = sql`seq in (select seq from tasks where workflow_id = ${text} or ${isId})`;
  return sql`(${sql.join([...inName, byId], sql` or `)})`;
}

function matching(db: Db, filter: TaskFilter): TaskQuery {
  const { status, needs_input, reason, ended_since, internal, agent, session_id, tag, id_prefix, workflow_id, q } =
    filter;
  let query = db.selectFrom('tasks');
  if (status) query = query.where('status', 'in', statusesOf(status));
  if (needs_input !== undefined) query = query.where('question', needs_input ? 'is not' : 'is', null);
  if (reason) query = query.where('reason', '=', reason);
  const isInPeriod = ended_since ? sql<boolean>`ended_at >= ${new Date(ended_since)}` : sql<boolean>`true`;
  if (ended_since) query = query.where(isInPeriod);
  if (internal !== undefined) query = query.where(isInternal(isInPeriod), '=', internal);
  if (agent) query = query.where('agent', '=', agent);
  if (session_id) query = query.where('session_id', '=', session_id);
  if (tag) query = query.where((where) => where.or([...new Set([tag, tag.trim()])].map(hasTag)));
  if (id_prefix) query = query.where(hasIdPrefix('task_id', id_prefix));
  if (workflow_id) query = query.where('workflow_id', '=', workflow_id);
  if (q) query = query.where(matchesSearch(q));
  return query;
}

function newest(db: Db, query: TaskQuery, limit: number): Promise<TaskRow[]> {
  // Selecting only `seq` first lets an index answer the filter without reading the rows.
  const page = query.select('seq').orderBy('seq', 'desc').limit(limit);
  return db.selectFrom('tasks').selectAll().where('seq', 'in', page).orderBy('seq', 'desc').execute();
}

/** The matching tasks, newest first. */
export function findTasks(db: Db, { limit, cursor, ...filter }: TaskPageQuery): Promise<TaskRow[]> {
  const query = matching(db, filter);
  return newest(db, cursor ? query.where('seq', '<', Number(cursor)) : query, limit);
}

/** The cursor of the page before this one. Null if that is the first page, or if there is none. */
export async function findPreviousCursor(db: Db, { limit, cursor, ...filter }: TaskPageQuery): Promise<string | null> {
  if (!cursor) return null;
  const newer = matching(db, filter).select('seq').where('seq', '>=', Number(cursor)).orderBy('seq');
  const task = await newer.offset(limit).limit(1).executeTakeFirst();
  return task ? String(task.seq) : null;
}

export function countTasks(db: Db, filter: TaskFilter): Promise<{ count: number }> {
  return matching(db, filter)
    .select(sql<number>`count(*)::int`.as('count'))
    .executeTakeFirstOrThrow();
}

/** The tags that hold `part`, on the newest `tasks` tasks. Of those that differ only in case, the commonest stands for all. */
export async function countTags(
  db: Db,
  { part, tasks, limit }: { part: string; tasks: number; limit: number },
): Promise<TaskTags['tags']> {
  const { rows } = await sql<TaskTags['tags'][number]>`
    select mode() within group (order by tag) as tag, count(distinct seq)::int as count
    from (select seq, tags from tasks order by seq desc limit ${tasks}) newest, json_array_elements_text(tags) tag
    where tags::text <> '[]' and strpos(lower(tag), lower(${part})) > 0
    group by lower(tag) order by 2 desc, 1 limit ${limit}`.execute(db);
  return rows;
}

export async function findLastSeq(db: Db): Promise<number> {
  const task = await db.selectFrom('tasks').select('seq').orderBy('seq', 'desc').limit(1).executeTakeFirst();
  return task?.seq ?? 0;
}

/** The selected tasks that are active, and that nobody has cancelled yet. */
export function cancellable(db: Db, { filter, lastSeq }: Selection): TaskQuery {
  return matching(db, filter)
    .where('seq', '<=', lastSeq)
    .where('ended_at', 'is', null)
    .where('cancel_requested', '=', false);
}

/** Newest first. */
export function findCancellable(db: Db, selection: Selection, limit: number): Promise<TaskRow[]> {
  return newest(db, cancellable(db, selection), limit);
}

export function countCancellable(db: Db, selection: Selection): Promise<{ matched: number; running: number }> {
  return cancellable(db, selection)
    .select(sql<number>`count(*)::int`.as('matched'))
    .select(sql<number>`count(*) filter (where ${HAS_SLOT})::int`.as('running'))
    .executeTakeFirstOrThrow();
}
