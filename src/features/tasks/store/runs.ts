// The link between a task and its workflow's run, and the lists that reconciling the two needs.
import { sql, type SelectQueryBuilder } from 'kysely';
import type { TraceContext } from '../../../lib/trace-context.js';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';
import { HAS_SLOT } from './slots.js';

/** The submit that created a younger task is still delivering its start and its slot. */
const IS_OVERDUE = sql<boolean>`created_at < now() - interval '2 seconds'`;

export interface Run {
  workflowId: string;
  runId: string;
  /** From the run's caller. */
  traceContext?: TraceContext;
}

/** The first run that is recorded stays. */
export async function recordRunId(db: Db, taskId: string, runId: string): Promise<void> {
  await db
    .updateTable('tasks')
    .set((row) => ({ run_id: row.fn.coalesce('run_id', row.val(runId)) }))
    .where('task_id', '=', taskId)
    .execute();
}

/**
 * Binds an active task to this run. Returns undefined if the task has ended or has another run.
 * A granted slot becomes held, because the workflow learns of it from the returned row.
 */
export function bindTaskToRun(db: Db, taskId: string, { workflowId, runId }: Run): Promise<TaskRow | undefined> {
  return db
    .updateTable('tasks')
    .set({ run_id: runId, slot: sql`case slot when 'granted' then 'held' else slot end` })
    .where((where) => where.and({ task_id: taskId, workflow_id: workflowId }))
    .where(sql<boolean>`ended_at is null and coalesce(run_id, ${runId}) = ${runId}`)
    .returningAll()
    .executeTakeFirst();
}

/** Gives an active task to the run that follows a reset. Returns undefined if the task has ended. */
export function moveTaskToRun(db: Db, taskId: string, runId: string): Promise<TaskRow | undefined> {
  return db
    .updateTable('tasks')
    .set({ run_id: runId, question_signals: 0 })
    .where('task_id', '=', taskId)
    .where('ended_at', 'is', null)
    .returningAll()
    .executeTakeFirst();
}

function oldestActive(db: Db, limit: number): SelectQueryBuilder<Tables, 'tasks', TaskRow> {
  return db.selectFrom('tasks').selectAll().where('ended_at', 'is', null).orderBy('seq').limit(limit);
}

/** The active tasks whose workflow should have been started by now. */
export function listUnstartedTasks(db: Db, limit: number): Promise<TaskRow[]> {
  return oldestActive(db, limit).where(IS_OVERDUE).where('run_id', 'is', null).execute();
}

export function findOldestActiveRun(db: Db): Promise<TaskRow | undefined> {
  return oldestActive(db, 1).where('run_id', 'is not', null).executeTakeFirst();
}

/**
 * The active tasks that someone has asked to cancel: all that have a slot, and then the oldest of the others.
 * A task without a run is left out, because its workflow learns of the cancel on admission.
 */
export async function listCancelRequestedTasks(
  db: Db,
  { maxWithoutSlot }: { maxWithoutSlot: number },
): Promise<Pick<TaskRow, 'task_id' | 'workflow_id' | 'run_id'>[]> {
  const requested = activeWithRun(db)
    .select(['task_id', 'workflow_id', 'run_id'])
    .where(sql<boolean>`cancel_requested`);
  const withoutSlot = requested
    .where(sql<boolean>`(${HAS_SLOT}) is not true`)
    .orderBy('seq')
    .limit(maxWithoutSlot);
  return requested
    .where(HAS_SLOT)
    .unionAll(db.selectFrom(withoutSlot.as('oldest')).selectAll())
    .execute();
}

/** The active tasks with a slot that their workflow may not know of. */
export function listGrantedTasks(db: Db, limit: number): Promise<TaskRow[]> {
  return oldestActive(db, limit).where(IS_OVERDUE).where('slot', '=', 'granted').execute();
}

function activeWithRun(db: Db): SelectQueryBuilder<Tables, 'tasks', object> {
  return db.selectFrom('tasks').where('ended_at', 'is', null).where('run_id', 'is not', null);
}

export async function hasActiveRuns(db: Db): Promise<boolean> {
  return (await activeWithRun(db).select('task_id').limit(1).executeTakeFirst()) !== undefined;
}

/** Returns the active tasks whose workflow has gone unchecked for longest, and marks them as checked. */
export function claimTasksToCheck(
  db: Db,
  { uncheckedForSeconds, limit }: { uncheckedForSeconds: number; limit: number },
): Promise<TaskRow[]> {
  const due = activeWithRun(db)
    .select('task_id')
    .where('checked_at', '<', sql<Date>`now() - ${uncheckedForSeconds} * interval '1 second'`)
    .orderBy('checked_at')
    .limit(limit)
    // A cancel by a filter locks many tasks in another order, so waiting for one could deadlock.
    .forNoKeyUpdate()
    .skipLocked();
  return db
    .updateTable('tasks')
    .set({ checked_at: sql`now()` })
    .where('task_id', 'in', due)
    .returningAll()
    .execute();
}

export type RunOwner = Pick<TaskRow, 'run_id' | 'status' | 'slot'>;

export function listRunOwners(db: Db, runIds: string[]): Promise<RunOwner[]> {
  return db
    .selectFrom('tasks')
    .select(['run_id', 'status', 'slot'])
    .where(sql<boolean>`run_id = any(${runIds}::text[])`)
    .execute();
}

export function listActiveTasksByRuns(db: Db, runIds: string[]): Promise<TaskRow[]> {
  return activeWithRun(db)
    .selectAll()
    .where(sql<boolean>`run_id = any(${runIds}::text[])`)
    .execute();
}
