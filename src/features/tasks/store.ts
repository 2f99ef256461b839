import { ApiError } from '../../contract/api/errors.js';
import { StepError } from '../../contract/workflow/errors.js';
import { isUuid, truncate } from '../../lib/text.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import type { TaskProgram, TaskSpec } from '../../platform/db/tables/task-spec.js';

export async function findTask(db: Db, taskId: string): Promise<TaskRow | undefined> {
  return isUuid(taskId)
    ? db.selectFrom('tasks').selectAll().where('task_id', '=', taskId).executeTakeFirst()
    : undefined;
}

export async function requireTask(db: Db, taskId: string): Promise<TaskRow> {
  const task = await findTask(db, taskId);
  if (!task) throw new ApiError('not_found', `There is no task '${truncate(taskId, 100)}'.`);
  return task;
}

/** Holds the task's row until the transaction ends. Whoever also changes an attempt takes this first. */
export async function lockTask(transaction: Db, taskId: string): Promise<TaskRow> {
  const task = await transaction
    .selectFrom('tasks')
    .selectAll()
    .where('task_id', '=', taskId)
    .forNoKeyUpdate()
    .executeTakeFirst();
  return task ?? requireTask(transaction, taskId);
}

export async function programOf(db: Db, taskId: string): Promise<TaskProgram> {
  const inputs = db.selectFrom('task_inputs').select('program').where('task_id', '=', taskId);
  return (await inputs.executeTakeFirstOrThrow()).program;
}

export function specOf(task: Pick<TaskRow, 'spec'>): TaskSpec {
  if (!task.spec) throw new StepError('InvalidTaskError', 'The task was refused, and has nothing to run.');
  return task.spec;
}
