import { sql } from 'kysely';
import { ApiError } from '../../../contract/api/errors.js';
import type { Status } from '../../../contract/api/statuses.js';
import { isUuid, truncate } from '../../../lib/text.js';
import type { Db } from '../../../platform/db/schema.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';

export function noTask(taskId: string): ApiError {
  return new ApiError('not_found', `There is no task '${truncate(taskId, 100)}'.`);
}

export async function findTask(db: Db, taskId: string): Promise<TaskRow | undefined> {
  return isUuid(taskId)
    ? db.selectFrom('tasks').selectAll().where('task_id', '=', taskId).executeTakeFirst()
    : undefined;
}

export async function requireTask(db: Db, taskId: string): Promise<TaskRow> {
  const task = await findTask(db, taskId);
  if (!task) throw noTask(taskId);
  return task;
}

/** Locks the task's row until the transaction ends. To avoid deadlocks, lock a task before any of its attempts. */
export async function lockTask(transaction: Db, taskId: string): Promise<TaskRow> {
  const task = await transaction
    .selectFrom('tasks')
    .selectAll()
    .where('task_id', '=', taskId)
    .forNoKeyUpdate()
    .executeTakeFirst();
  return task ?? requireTask(transaction, taskId);
}

export function findTaskByRun(db: Db, runId: string): Promise<TaskRow | undefined> {
  return db.selectFrom('tasks').selectAll().where('run_id', '=', runId).executeTakeFirst();
}

/** The newest task that has this key and one of these statuses. */
export function findTaskByDedupeKey(db: Db, dedupeKey: string, statuses: Status[]): Promise<TaskRow | undefined> {
  return db
    .selectFrom('tasks')
    .selectAll()
    .where('dedupe_key', '=', dedupeKey)
    .where('status', 'in', statuses)
    .orderBy('seq', 'desc')
    .limit(1)
    .executeTakeFirst();
}

/** A page of a session's tasks, oldest first. */
export function listSessionTasks(
  db: Db,
  sessionId: string,
  { fromSeq, limit }: { fromSeq: number; limit: number },
): Promise<TaskRow[]> {
  return db
    .selectFrom('tasks')
    .selectAll()
    .where('session_id', '=', sessionId)
    .where('seq', '>=', fromSeq)
    .orderBy('seq')
    .limit(limit)
    .execute();
}

/** The id of any one task of the session. `active` leaves out the tasks that have ended, and `except` one task. */
export async function findSessionTaskId(
  db: Db,
  sessionId: string,
  { active = false, except }: { active?: boolean; except?: string } = {},
): Promise<string | undefined> {
  let query = db.selectFrom('tasks').select('task_id').where('session_id', '=', sessionId);
  if (active) query = query.where('ended_at', 'is', null);
  if (except) query = query.where('task_id', '!=', except);
  return (await query.limit(1).executeTakeFirst())?.task_id;
}

export function sumSessionUsage(db: Db, sessionId: string): Promise<Pick<TaskRow, 'tokens_used' | 'cost_usd'>> {
  return db
    .selectFrom('tasks')
    .select(sql<number | null>`sum(tokens_used)`.as('tokens_used'))
    .select(sql<number | null>`sum(cost_usd)`.as('cost_usd'))
    .where('session_id', '=', sessionId)
    .executeTakeFirstOrThrow();
}

/** For each status, how many tasks have not ended, and how many of those wait for a slot. */
export function countActiveTasks(db: Db): Promise<{ status: Status; count: number; waiting: number }[]> {
  return db
    .selectFrom('tasks')
    .select([
      'status',
      sql<number>`count(*)::int`.as('count'),
      sql<number>`count(*) filter (where slot = 'waiting')::int`.as('waiting'),
    ])
    .where('ended_at', 'is', null)
    .groupBy('status')
    .execute();
}

export async function hasTaskEndedBefore(db: Db, time: Date): Promise<boolean> {
  const ended = db.selectFrom('tasks').select('task_id').where('ended_at', '<', time);
  return (await ended.limit(1).executeTakeFirst()) !== undefined;
}
