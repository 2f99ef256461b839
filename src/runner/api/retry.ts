import pRetry, { type Options } from 'p-retry';
import { describeError } from '../../lib/errors.js';
import { PermanentError } from './http.js';

/** The first delay is 50 to 100 ms, and each one doubles. Only a `PermanentError` is not retried. */
const RETRY_POLICY = { retries: Infinity, minTimeout: 50, randomize: true };

function retry<T>(work: () => Promise<T>, options: Options): Promise<T> {
  // p-retry gives up at a TypeError, but here a malformed response from a proxy can cause one.
  const asPlainError = (error: unknown): never => {
    throw error instanceof TypeError ? new Error(error.message, { cause: error }) : error;
  };
  // p-retry applies the cap after its jitter. A random cap keeps runners from retrying in step through an outage.
  const maxTimeout = 1000 + Math.random() * 1000;
  return pRetry(() => work().catch(asPlainError), { ...RETRY_POLICY, maxTimeout, ...options });
}

/** Retries until the work succeeds or fails permanently, or the signal aborts. */
export function withRetries<T>(
  work: () => Promise<T>,
  signal: AbortSignal,
  onFirstRetry?: (errorMessage: string) => void,
): Promise<T> {
  return retry(work, {
    signal,
    shouldRetry({ error, attemptNumber }): boolean {
      if (error instanceof PermanentError || signal.aborted) return false;
      if (attemptNumber === 1) onFirstRetry?.(describeError(error));
      return true;
    },
  });
}

/** Retries for a limited time, and then throws the last error. A try that is under way is not interrupted. */
export function withRetriesFor<T>(milliseconds: number, work: () => Promise<T>): Promise<T> {
  return retry(work, { maxRetryTime: milliseconds, shouldRetry: ({ error }) => !(error instanceof PermanentError) });
}
