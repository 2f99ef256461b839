import { ApiError } from '../../contract/api/errors.js';
import type { Submission } from '../../contract/api/record.js';
import type { Services } from '../services.js';
import { hasGivenName } from '../tasks/history.js';
import { findTaskInputs } from '../tasks/store/inputs.js';
import { requireTask } from '../tasks/store/reads.js';
import { submitTask } from './submit.js';

/** Submits a task's request again. Its `callback_url` and `webhook_url` belong to the first task, and are left out. */
export async function rerunTask(services: Services, taskId: string, createdBy: string): Promise<Submission> {
  const task = await requireTask(services.db, taskId);
  const inputs = await findTaskInputs(services.db, task.task_id);
  if (!inputs?.program.request)
    throw new ApiError('not_applicable', 'The task was refused, so there is no request to run again.');
  const { instructions, context } = inputs.texts;
  const request = { ...inputs.program.request, instructions, context, force: true };
  return submitTask(services, request, createdBy, { nameIsDerived: !(await hasGivenName(services.db, task)) });
}
