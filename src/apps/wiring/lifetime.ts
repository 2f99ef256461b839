import pRetry from 'p-retry';
import type { Logger } from 'pino';
import { describeError } from '../../lib/errors.js';

/**
 * Aborts at the first SIGINT, SIGTERM or SIGHUP, and exits at a second one. npm forwards Ctrl-C as a duplicate signal,
 * so a repeat within a second is ignored.
 */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  let firstAt = Infinity;
  const onSignal = (): void => {
    if (Date.now() - firstAt > 1000) process.exit(130);
    firstAt = Math.min(firstAt, Date.now());
    stop.abort();
  };
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(name, onSignal);
  return stop.signal;
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}

/** Retries `open` until its server is up, because a cluster starts its parts in any order. */
export function waitFor<T>(
  {
    what,
    log,
    stop,
    isOutage,
  }: { what: string; log: Logger; stop: AbortSignal; isOutage: (error: unknown) => boolean },
  open: () => Promise<T>,
): Promise<T> {
  // With its own `signal` option, p-retry would discard a connection that opened just as the signal aborted.
  const openUnlessStopped = (): Promise<T> => (stop.aborted ? Promise.reject(stop.reason as Error) : open());
  return pRetry(openUnlessStopped, {
    retries: Infinity,
    minTimeout: 1000,
    factor: 1,
    shouldRetry({ error, attemptNumber }): boolean {
      if (!isOutage(error)) return false;
      if (attemptNumber % 10 === 1) log.warn({ error: describeError(error) }, `Waiting for ${what}`);
      return true;
    },
  });
}
