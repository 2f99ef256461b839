import { sleep } from '../lib/timing.js';
import { LonghaulError } from './error.js';

/** How long `wait` and a followed stream keep retrying an API that does not answer. */
const OUTAGE_TIMEOUT_MS = 120_000;

export async function retryThroughOutage<T>(
  call: (isRetry: boolean) => Promise<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const deadline = Date.now() + OUTAGE_TIMEOUT_MS;
  for (let isRetry = false; ; isRetry = true) {
    try {
      return await call(isRetry);
    } catch (error) {
      if (!(error instanceof LonghaulError && error.isPassing) || Date.now() > deadline) throw error;
    }
    await sleep(500, signal);
  }
}
