// How the steps up to the launch are retried and interrupted.
import { ActivityFailure, CancellationScope, condition, type RetryPolicy } from '@temporalio/workflow';
import type { Reason } from '../../src/contract/api/statuses.js';
import { STEP_ERRORS, type StepErrorType } from '../../src/contract/workflow/errors.js';
import type { Ending, TaskPlan } from '../../src/contract/workflow/progress.js';
import { applicationFailureIn } from '../activity-calls.js';
import type { Task } from './task.js';

const NEVER_RETRIED: StepErrorType[] = ['BriefAssemblyError', 'ImageResolutionError', 'InvalidTaskError'];

/** The request's `retry` as a Temporal retry policy. Errors that the caller handles itself are not retried. */
export function retryPolicyFor({ retry }: TaskPlan, ...handledByCaller: StepErrorType[]): RetryPolicy {
  return {
    ...retry,
    maximumAttempts: retry.maximumAttempts || Infinity,
    nonRetryableErrorTypes: [...NEVER_RETRIED, ...retry.nonRetryableErrorTypes, ...handledByCaller],
  };
}

function endingFor(error: unknown, defaultReason: Reason): Ending {
  const type = applicationFailureIn(error)?.type ?? '';
  const reason = Object.hasOwn(STEP_ERRORS, type) ? STEP_ERRORS[type as StepErrorType].reason : defaultReason;
  const cause = error instanceof ActivityFailure ? error.cause : error;
  return { reason, error: cause instanceof Error ? cause.message : String(cause) };
}

/**
 * Runs a step, and cancels it if an ending arrives meanwhile. If the step fails, that failure is the ending.
 * Returns no ending if the attempt can go on.
 */
export async function runStep(
  { inbox }: Task,
  reasonIfItFails: Reason,
  run: () => Promise<unknown>,
): Promise<{ ending: Ending | undefined }> {
  const scope = new CancellationScope();
  let done = false;
  void condition(() => done || inbox.hasEnding).then(() => done || scope.cancel());
  try {
    await scope.run(run);
    return { ending: inbox.ending };
  } catch (error) {
    return { ending: inbox.end(endingFor(error, reasonIfItFails)) };
  } finally {
    done = true;
  }
}
