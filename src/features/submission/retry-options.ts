import type { ParsedRequest } from '../../contract/api/request.js';
import type { RetryOptions } from '../../contract/workflow/progress.js';
import { parseDuration } from '../../lib/quantities.js';

/** A request's `retry` with its defaults, in the form of a Temporal retry policy. */
export function retryOptionsFor(retry: NonNullable<ParsedRequest['retry']>, issues: string[]): RetryOptions {
  const givenMaximum = retry.maximum_interval === undefined ? undefined : parseDuration(retry.maximum_interval);
  const initialInterval = parseDuration(retry.initial_interval ?? Math.min(1000, givenMaximum ?? 1000)) ?? 1000;
  const maximumInterval = givenMaximum ?? 100 * initialInterval;
  if (maximumInterval < initialInterval) issues.push("retry.maximum_interval: must be at least 'initial_interval'");
  return {
    maximumAttempts: retry.maximum_attempts ?? 3,
    initialInterval,
    backoffCoefficient: retry.backoff_coefficient ?? 2,
    maximumInterval,
    nonRetryableErrorTypes: retry.non_retryable_error_types ?? [],
  };
}

/** Whether `retry` sets no interval and no limit, so that an extra try at the launch cannot violate it. */
export function isDefaultRetry(retry: NonNullable<ParsedRequest['retry']>): boolean {
  return Object.entries(retry).every(
    ([key, value]) => value === undefined || (key === 'maximum_attempts' && value === 0),
  );
}
