import { setTimeout as sleep } from 'node:timers/promises';

/** Calls `attempt` until it stops throwing, and returns its value. Past the time-out, its last error is thrown. */
export async function eventually<T>(
  attempt: () => T | Promise<T>,
  { timeout = 60_000, interval = 50 } = {},
): Promise<T> {
  const deadline = performance.now() + timeout;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (performance.now() >= deadline) throw error;
    }
    await sleep(interval);
  }
}
