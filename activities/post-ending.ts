import { ApplicationFailure } from '@temporalio/activity';
import { describeError } from '../src/contract/errors.js';
import { postEnding, type Delivery } from '../src/tasks/notify-controller.js';
import type { Services } from '../src/tasks/services.js';

const LONGEST_RETRY_AFTER_SECONDS = 3600;

export function createPostEnding(services: Services): (taskId: string) => Promise<Delivery> {
  return async (taskId) => {
    const delivery = await postEnding(services, taskId).catch((error: unknown) => {
      throw ApplicationFailure.retryable(describeError(error), 'ControllerUnavailableError');
    });
    const { outcome, status, retryAfterSeconds } = delivery;
    if (outcome === 'refused') {
      services.log.warn({ task_id: taskId, status }, 'The controller refused the ending');
      throw ApplicationFailure.nonRetryable(`The controller answered HTTP ${status}.`, 'ControllerRefusedError');
    }
    if (outcome !== 'try again') return delivery;
    throw ApplicationFailure.create({
      type: 'ControllerUnavailableError',
      message: status ? `The controller answered HTTP ${status}.` : 'The ending is not yet recorded.',
      nextRetryDelay: retryAfterSeconds && Math.max(1, Math.min(retryAfterSeconds, LONGEST_RETRY_AFTER_SECONDS)) * 1000,
    });
  };
}
