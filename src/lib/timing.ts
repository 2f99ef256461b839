import { setTimeout as timer } from 'node:timers/promises';

/** Sleeps, and returns early instead of throwing when aborted. */
export async function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  await timer(milliseconds, undefined, { signal }).catch(() => undefined);
}

/** Like setTimeout, but for delays beyond its limit of 24 days too. It does not keep the process alive. */
export function after(milliseconds: number, action: () => void): void {
  const step = Math.min(milliseconds, 2 ** 31 - 1);
  setTimeout(() => (step < milliseconds ? after(milliseconds - step, action) : action()), step).unref();
}

/**
 * A signal that aborts with `signal` or after a delay. `AbortSignal.timeout` is avoided: on Node 20, `AbortSignal.any`
 * holds it only weakly, so it may be garbage-collected and never fire.
 */
export function abortAfter(signal: AbortSignal, milliseconds: number): AbortSignal {
  const timeout = new AbortController();
  after(milliseconds, () => timeout.abort());
  return AbortSignal.any([signal, timeout.signal]);
}

/** Rejects if `work` takes too long. The work itself is not cancelled. */
export async function withTimeout<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  let handle: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_resolve, reject) => {
    handle = setTimeout(() => reject(new Error(`no answer within ${milliseconds / 1000} s`)), milliseconds);
  });
  try {
    return await Promise.race([work, timeout]);
  } finally {
    clearTimeout(handle);
  }
}
