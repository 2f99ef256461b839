import { ApplicationFailure } from '@temporalio/activity';
import { StepError } from '../../src/contract/workflow/errors.js';
import type { Deps } from '../../src/features/deps.js';
import { postEnding, type Delivery } from '../../src/features/tasks/notify-controller.js';
import { retryIfHostBusy } from '../webhook/host-busy.js';

export function createPostEnding(
  deps: Deps<'db' | 'keyring' | 'settings' | 'log'>,
): (taskId: string) => Promise<Delivery> {
  return async (taskId) => {
    const delivery = await postEnding(deps, taskId).catch((error: unknown): Delivery => {
      // The token is sealed under a key that this worker lacks. Retry, since an operator can still add it.
      return error instanceof StepError ? { outcome: 'try again', error: error.message } : retryIfHostBusy(error);
    });
    const { outcome, status, error, retryAfterSeconds } = delivery;
    if (outcome === 'refused') {
      deps.log.warn({ task_id: taskId, status, error }, 'The controller did not take the ending');
      throw ApplicationFailure.nonRetryable(error, 'ControllerRefusedError');
    }
    if (outcome !== 'try again') return delivery;
    throw ApplicationFailure.create({
      type: 'ControllerUnavailableError',
      message: error,
      nextRetryDelay: retryAfterSeconds && Math.ceil(retryAfterSeconds) * 1000,
    });
  };
}
