import { ApiError } from '../../contract/api/errors.js';
import type { Submission } from '../../contract/api/record.js';
import type { TraceContext } from '../../lib/trace-context.js';
import { hasGivenName } from '../tasks/history.js';
import { findTaskInputs } from '../tasks/store/inputs.js';
import { requireTask } from '../tasks/store/reads.js';
import { submitTask, type SubmitDeps } from './submit.js';

/** Submits a task's request again. Its `callback_url` and `webhook_url` belong to the first task, and are left out. */
export async function rerunTask(
  deps: SubmitDeps,
  taskId: string,
  createdBy: string,
  traceContext?: TraceContext,
): Promise<Submission> {
  const task = await requireTask(deps.db, taskId);
  const inputs = await findTaskInputs(deps.db, task.task_id);
  if (!inputs?.program.request)
    throw new ApiError('not_applicable', 'The task was refused, so there is no request to run again.');
  const { instructions, context } = inputs.texts;
  const request = { ...inputs.program.request, instructions, context, force: true };
  return submitTask(deps, request, createdBy, { nameIsDerived: !(await hasGivenName(deps.db, task)), traceContext });
}
