import type { ParsedRequest } from '../../contract/api/request.js';
import type { RetryOptions } from '../../contract/workflow/progress.js';
import { parseDuration } from '../../lib/quantities.js';

/** The contract's defaults, in the form of a Temporal retry policy. */
export function retryOptionsFor(retry: NonNullable<ParsedRequest['retry']>, issues: string[]): RetryOptions {
  const most = retry.maximum_interval === undefined ? undefined : parseDuration(retry.maximum_interval);
  const initialInterval = parseDuration(retry.initial_interval ?? Math.min(1000, most ?? 1000)) ?? 1000;
  const maximumInterval = most ?? 100 * initialInterval;
  if (maximumInterval < initialInterval) issues.push("retry.maximum_interval: must be at least 'initial_interval'");
  return {
    maximumAttempts: retry.maximum_attempts ?? 3,
    initialInterval,
    backoffCoefficient: retry.backoff_coefficient ?? 2,
    maximumInterval,
    nonRetryableErrorTypes: retry.non_retryable_error_types ?? [],
  };
}

/** Whether it sets no interval and no limit, so that one more try breaks nobody's rule. */
export function isDefaultRetry(retry: NonNullable<ParsedRequest['retry']>): boolean {
  return Object.entries(retry).every(
    ([key, value]) => value === undefined || (key === 'maximum_attempts' && value === 0),
  );
}
