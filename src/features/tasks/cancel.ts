import { CANCELLERS } from '../../contract/api/cancellers.js';
import { ApiError } from '../../contract/api/errors.js';
import { describeError } from '../../lib/errors.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { cancelWorkflow } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { markCancelRequested } from './store/lifecycle.js';
import { requireTask } from './store/reads.js';

/**
 * The request is stored first, so that reconciliation delivers it if Temporal is down.
 * `by` is the name of an API key, or one of `CANCELLERS`. `cause` becomes the task's error.
 */
export async function cancelTask(
  { db, temporal, log }: Deps<'db' | 'temporal' | 'log'>,
  taskId: string,
  by?: string,
  cause?: string,
): Promise<TaskRow> {
  const { task_id } = await requireTask(db, taskId);
  const task = await markCancelRequested(db, task_id, { by, cause });
  if (!task)
    throw new ApiError('task_ended', `The task has already ended as ${(await requireTask(db, taskId)).status}.`);
  await cancelWorkflow(temporal, task).catch((error: unknown) => {
    log.warn({ task_id, error: describeError(error) }, 'Could not cancel the workflow; a periodic job will');
  });
  return task;
}

/** Does nothing to a task that has ended or does not exist. */
export async function cancelIfActive(
  deps: Deps<'db' | 'temporal' | 'log'>,
  taskId: string,
  by: string = CANCELLERS.trigger,
): Promise<void> {
  await cancelTask(deps, taskId, by).catch((error: unknown) => {
    if (!(error instanceof ApiError)) throw error;
  });
}
