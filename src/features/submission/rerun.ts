import { ApiError } from '../../contract/api/errors.js';
import type { Submission } from '../../contract/api/record.js';
import type { Services } from '../services.js';
import { requireTask } from '../tasks/store.js';
import { submitTask } from './submit.js';

/** Submits a task's request again. Its controller and its webhook were told of their task, and are not carried over. */
export async function rerunTask(services: Services, taskId: string, createdBy: string): Promise<Submission> {
  const { task_id } = await requireTask(services.db, taskId);
  const inputs = await services.db
    .selectFrom('task_inputs')
    .select(['texts', 'program'])
    .where('task_id', '=', task_id)
    .executeTakeFirst();
  if (!inputs?.program.request)
    throw new ApiError('not_applicable', 'The task was refused, so there is no request to run again.');
  const { instructions, context } = inputs.texts;
  return submitTask(services, { ...inputs.program.request, instructions, context, force: true }, createdBy);
}
