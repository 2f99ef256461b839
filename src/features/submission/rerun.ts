import { ApiError } from '../../contract/api/errors.js';
import type { Submission } from '../../contract/api/record.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { hasGivenName } from '../tasks/history.js';
import { findTaskInputs } from '../tasks/store/inputs.js';
import { requireTask } from '../tasks/store/reads.js';
import type { RequestOptions } from './resolve.js';
import { submitTask, type SubmitContext, type SubmitDeps } from './submit.js';

/** The request that runs a task again. Its `callback_url` and `webhook_url` belong to the first task, and are left out. */
export async function rerunRequest(db: Db, task: TaskRow): Promise<{ request: object; options: RequestOptions }> {
  const inputs = await findTaskInputs(db, task.task_id);
  if (!inputs?.program.request)
    throw new ApiError('not_applicable', "The task's request is not stored, so it cannot be run again.");
  const { instructions, context } = inputs.texts;
  return {
    request: { ...inputs.program.request, instructions, context, force: true },
    options: { nameIsDerived: !(await hasGivenName(db, task)) },
  };
}

export async function rerunTask(
  deps: SubmitDeps,
  taskId: string,
  createdBy: string,
  context: SubmitContext = {},
): Promise<Submission> {
  const { request, options } = await rerunRequest(deps.db, await requireTask(deps.db, taskId));
  return submitTask(deps, request, createdBy, { ...options, ...context });
}
