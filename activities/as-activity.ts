import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { ApiError } from '../src/contract/api/errors.js';
import { STEP_ERRORS, StepError } from '../src/contract/workflow/errors.js';
import { describeError } from '../src/lib/errors.js';
import { DatabaseUnavailable } from '../src/platform/db/database.js';
import { DiskFull } from '../src/platform/storage/disk.js';

const HEARTBEAT_INTERVAL_MS = 1000;

function toFailure(error: unknown): unknown {
  // A workflow outwaits this type without using up the task's retries, which suits a full disk too.
  if (error instanceof DatabaseUnavailable || error instanceof DiskFull)
    return ApplicationFailure.retryable(error.message, 'DatabaseUnavailableError');
  // The task's record was deleted, and no retry will bring it back.
  if (error instanceof ApiError) return ApplicationFailure.nonRetryable(error.message, 'InvalidTaskError');
  if (!(error instanceof StepError)) return error;
  return ApplicationFailure.create({
    message: error.message,
    type: error.type,
    nonRetryable: !STEP_ERRORS[error.type].retryable,
  });
}

/** Gives a function's errors the contract's types, and sends heartbeats so that Temporal soon notices a dead worker. */
export function asActivity<Args extends unknown[], Result>(
  work: (...args: Args) => Promise<Result>,
): (...args: Args) => Promise<Result> {
  return async (...args) => {
    const context = Context.current();
    const timer = context.info.isLocal ? undefined : setInterval(() => context.heartbeat(), HEARTBEAT_INTERVAL_MS);
    try {
      return await work(...args);
    } catch (error) {
      if (!context.cancellationSignal.aborted) throw toFailure(error);
      if (context.cancellationDetails?.workerShutdown)
        throw ApplicationFailure.retryable('The worker stopped.', 'WorkerStoppedError');
      throw new CancelledFailure(describeError(error));
    } finally {
      clearInterval(timer);
    }
  };
}
