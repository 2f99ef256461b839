import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  isCancellation,
  proxyActivities,
  proxyLocalActivities,
  TimeoutFailure,
  type ActivityOptions,
  type LocalActivityOptions,
  type RetryPolicy,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import type { StepErrorType } from '../src/contract/workflow/errors.js';

/** For Longhaul's own bookkeeping, which must outlast any outage. */
export const RETRY_FOREVER: RetryPolicy = { initialInterval: '500 ms', maximumInterval: '5 seconds' };

/** Even a cancelled activity is awaited. Otherwise the clean-up could run while a pod is still being created. */
export const RUN_TO_COMPLETION = {
  startToCloseTimeout: '2 minutes',
  cancellationType: 'WAIT_CANCELLATION_COMPLETED',
} as const;

/** The activities, run through the task queue. `summary` labels the call in Temporal's UI. */
export function regularActivities(summary: string, options: ActivityOptions): Activities {
  return proxyActivities<Activities>({ summary, ...RUN_TO_COMPLETION, heartbeatTimeout: '8 seconds', ...options });
}

/**
 * Tries a call once as a local activity, which saves round trips to Temporal. If that fails, it is repeated as a regular
 * activity, which needs no worker between retries and shows its failure in Temporal's UI.
 */
export async function tryLocalFirst<T>(
  summary: string,
  call: (activities: Activities) => Promise<T>,
  retry: RetryPolicy = RETRY_FOREVER,
  localOptions: LocalActivityOptions = { startToCloseTimeout: '8 seconds' },
): Promise<T> {
  try {
    const local = proxyLocalActivities<Activities>({ summary, ...localOptions, retry: { maximumAttempts: 1 } });
    // The SDK fails the workflow task if a local activity is cancelled while it is being replayed.
    return await CancellationScope.nonCancellable(() => call(local));
  } catch (error) {
    const failure = applicationFailureIn(error);
    if (isCancellation(error) || failure?.nonRetryable || retry.nonRetryableErrorTypes?.includes(failure?.type ?? ''))
      throw error;
    return call(regularActivities(summary, { retry }));
  }
}

export function applicationFailureIn(error: unknown): ApplicationFailure | undefined {
  const failure = error instanceof ActivityFailure ? error.cause : error;
  return failure instanceof ApplicationFailure ? failure : undefined;
}

export function hasType(error: unknown, type: StepErrorType): boolean {
  return applicationFailureIn(error)?.type === type;
}

function isOwnOutage(error: unknown): boolean {
  const cause = error instanceof ActivityFailure ? error.cause : undefined;
  const workerDied = cause instanceof TimeoutFailure && cause.timeoutType === 'HEARTBEAT';
  return workerDied || hasType(error, 'DatabaseUnavailableError') || hasType(error, 'WorkerStoppedError');
}

/** Runs again after a worker's death or a database outage. Neither is the task's fault, so neither uses up its retries. */
export async function repeatAfterOutages<T>(run: (isRepeat: boolean) => Promise<T>): Promise<T> {
  for (let isRepeat = false; ; isRepeat = true) {
    try {
      return await run(isRepeat);
    } catch (error) {
      if (!isOwnOutage(error)) throw error;
    }
    await regularActivities('Wait for Longhaul to be back', { retry: RETRY_FOREVER }).reachDatabase();
  }
}
