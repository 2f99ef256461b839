// Reads that join `attempts` with `tasks`.
import { sql } from 'kysely';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { HAS_SLOT } from '../tasks/store/slots.js';

export type UncleanedAttempt = AttemptRef & Pick<AttemptRow, 'launched' | 'completed_at'> & Pick<TaskRow, 'spec'>;

/** The task's workflow, or undefined if the attempt is closed or unknown. */
export function findWorkflowOfOpenAttempt(
  db: Db,
  { taskId, attempt }: AttemptRef,
): Promise<Pick<TaskRow, 'workflow_id' | 'run_id'> | undefined> {
  return db
    .selectFrom('tasks')
    .innerJoin('attempts', 'attempts.task_id', 'tasks.task_id')
    .select(['workflow_id', 'run_id'])
    .where('tasks.task_id', '=', taskId)
    .where('attempts.attempt', '=', attempt)
    .where('attempts.completed_at', 'is', null)
    .executeTakeFirst();
}

/** Every attempt of which a runtime may hold something. */
export function listAllUncleanedAttempts(db: Db): Promise<UncleanedAttempt[]> {
  return db
    .selectFrom('attempts')
    .innerJoin('tasks', 'tasks.task_id', 'attempts.task_id')
    .select(['attempts.task_id as taskId', 'attempts.attempt', 'attempts.completed_at', 'launched', 'spec'])
    .where('cleaned', '=', false)
    .execute();
}

/**
 * Ended tasks that still have a slot or an uncleaned attempt. The choice is random, so that tasks whose clean-up always
 * fails cannot starve the others.
 */
export function sampleTasksToCleanUp(db: Db, limit: number): Promise<TaskRow[]> {
  const withSlot = db.selectFrom('tasks').select('task_id').where(HAS_SLOT);
  const unfinished = db.selectFrom('attempts').select('task_id').where('cleaned', '=', false).union(withSlot);
  return db
    .selectFrom('tasks')
    .selectAll()
    .where('task_id', 'in', unfinished)
    .where('ended_at', 'is not', null)
    .orderBy(sql`random()`)
    .limit(limit)
    .execute();
}
