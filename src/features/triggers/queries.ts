// Read model: joins `triggers` with `tasks`.
import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';

/**
 * A condition on `triggers`: the row is a wake-up whose agent was cancelled.
 *
 * Any cancelled task of a chain orphans all its wake-ups, since one from an earlier task would restart the agent too.
 * A task that never started does not count, so that a user can drop one queued wake-up and keep the others.
 */
export const IS_ORPHANED = sql<boolean>`triggers.chain_id is not null and exists (
  select from tasks turn
  where turn.task_id = any(
      array(select link.task_id from triggers link where link.chain_id = triggers.chain_id) || triggers.chain_id)
    and turn.attempt > 0 and (turn.cancel_requested or turn.status = 'cancelled'))`;

/** A condition on `triggers`: the awaited task has ended, or was deleted after it had been submitted. */
export const AWAITED_TASK_HAS_ENDED = sql<boolean>`coalesce(
  (select ended_at is not null from tasks where tasks.task_id = awaited_task_id), status = 'delivered')`;

export async function isOrphanedWake(db: Db, { trigger_id, chain_id }: TriggerRow): Promise<boolean> {
  if (!chain_id) return false;
  const trigger = db.selectFrom('triggers').select('trigger_id').where('trigger_id', '=', trigger_id);
  return (await trigger.where(IS_ORPHANED).executeTakeFirst()) !== undefined;
}

/** The ids of the active tasks that orphaned wake-ups have submitted, and that nobody has cancelled yet. */
export async function findTasksOfOrphanedWakes(db: Db): Promise<string[]> {
  const tasks = await db
    .selectFrom('triggers')
    .innerJoin('tasks', 'tasks.task_id', 'triggers.task_id')
    .select('tasks.task_id')
    .where('triggers.ended_at', 'is', null)
    .where('tasks.ended_at', 'is', null)
    .where('tasks.cancel_requested', '=', false)
    .where(IS_ORPHANED)
    .execute();
  return tasks.map(({ task_id }) => task_id);
}

export function findCancelledOrOrphanedTrigger(
  db: Db,
  taskId: string,
): Promise<Pick<TriggerRow, 'cancelled_by'> | undefined> {
  return db
    .selectFrom('triggers')
    .select('cancelled_by')
    .where((where) => where.or({ task_id: taskId, check_task_id: taskId }))
    .where(sql<boolean>`(triggers.status = 'cancelled' or ${IS_ORPHANED})`)
    .executeTakeFirst();
}

/** The triggers' checks and tasks that exist, each with whether it waits for a person. */
export async function findTasksOf(db: Db, triggers: TriggerRow[]): Promise<Map<string, { needsInput: boolean }>> {
  const ids = triggers.flatMap(({ check_task_id, task_id }) => [check_task_id, task_id].filter((id) => id !== null));
  if (ids.length === 0) return new Map();
  const tasks = await db
    .selectFrom('tasks')
    .select(['task_id', sql<boolean>`question is not null and ended_at is null`.as('needsInput')])
    .where('task_id', 'in', ids)
    .execute();
  return new Map(tasks.map((task) => [task.task_id, task]));
}
