// Finds tasks by the filters of the task list.
import { sql, type SelectQueryBuilder } from 'kysely';
import { ACTIVE_STATUSES } from '../../../contract/api/statuses.js';
import type { TaskFilter } from '../../../contract/api/task-filter.js';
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

function matching(db: Db, { status, agent, session_id, tag, workflow_id, q }: TaskFilter): TaskQuery {
  let query = db.selectFrom('tasks');
  if (status) query = query.where('status', 'in', status === 'active' ? ACTIVE_STATUSES : [status]);
  if (agent) query = query.where('agent', '=', agent);
  if (session_id) query = query.where('session_id', '=', session_id);
  if (tag) query = query.where(sql<boolean>`tags::jsonb @> ${JSON.stringify([tag])}::jsonb`);
  if (workflow_id) query = query.where('workflow_id', '=', workflow_id);
  // With the sub-select, the index of names can still answer without reading the rows.
  if (q)
    query = query.where(
      sql<boolean>`(strpos(lower(name), lower(${q})) > 0 or seq in (select seq from tasks where workflow_id = ${q}))`,
    );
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
