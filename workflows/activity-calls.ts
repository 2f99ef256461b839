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

export type Call<T> = (activities: Activities) => Promise<T>;

/** For Longhaul's own bookkeeping, which must outlast any outage. */
export const UNTIL_IT_WORKS: RetryPolicy = { initialInterval: '500 ms', maximumInterval: '5 seconds' };

/** A step is waited for, cancelled or not. Otherwise a clean-up could run before a pod's creation that is still under way. */
export const TO_ITS_END = {
  startToCloseTimeout: '2 minutes',
  cancellationType: 'WAIT_CANCELLATION_COMPLETED',
} as const;

export function remote(summary: string, options: ActivityOptions): Activities {
  return proxyActivities<Activities>({ summary, ...TO_ITS_END, heartbeatTimeout: '8 seconds', ...options });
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

/** A worker that died or a database that is down is no fault of the task, and must not use up a step's tries. */
export async function despiteOwnOutages<T>(run: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await run();
    } catch (error) {
      if (!isOwnOutage(error)) throw error;
    }
    await remote('Wait for Longhaul to be back', { retry: UNTIL_IT_WORKS }).reachDatabase();
  }
}

/**
 * Tries a quick step once as a local activity, which saves round trips to Temporal.
 * If it has to be retried, it goes on as an ordinary one, which waits without a worker and shows its failure in the UI.
 */
export async function quick<T>(
  summary: string,
  call: Call<T>,
  retry: RetryPolicy = UNTIL_IT_WORKS,
  limits: LocalActivityOptions = { startToCloseTimeout: '8 seconds' },
): Promise<T> {
  try {
    const local = proxyLocalActivities<Activities>({ summary, ...limits, retry: { maximumAttempts: 1 } });
    // The SDK fails the workflow task if a local activity is cancelled while it is being replayed.
    return await CancellationScope.nonCancellable(() => call(local));
  } catch (error) {
    const failure = applicationFailureIn(error);
    if (isCancellation(error) || failure?.nonRetryable || retry.nonRetryableErrorTypes?.includes(failure?.type ?? ''))
      throw error;
    return call(remote(summary, { retry }));
  }
}
