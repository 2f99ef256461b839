import { sleep } from '../../lib/timing.js';
import { reserveThrottleSlot } from '../../platform/db/pace.js';
import type { Deps } from '../deps.js';

/** A longer wait belongs in a workflow's timer, where it holds no activity slot. */
const MAX_SLEEP_MS = 1000;
const MAX_SHORT_WAIT_SECONDS = 5;

/** Frozen: these name rows that workers of different releases share. */
type PodRateLimit = 'pods' | 'repeated pods';

/**
 * Reserves a time slot to create a pod under `LONGHAUL_PODS_PER_SECOND`, and sleeps until it is due.
 * If that is far off, it returns the milliseconds that the caller must wait instead.
 */
export async function reservePodSlot({ db, settings }: Deps<'db' | 'settings'>): Promise<number | undefined> {
  const waitMs = (await reserveThrottleSlot(db, 'pods', { perSecond: settings.podsPerSecond })) ?? 0;
  if (waitMs > MAX_SLEEP_MS) return waitMs;
  if (waitMs > 0) await sleep(waitMs);
  return undefined;
}

/** Reserves a time slot and sleeps until it is due, but only if that is soon. Returns whether it got one. */
export async function reservePodSlotIfSoon(
  { db, settings }: Deps<'db' | 'settings'>,
  limit: PodRateLimit,
): Promise<boolean> {
  const waitMs = await reserveThrottleSlot(db, limit, {
    perSecond: settings.podsPerSecond,
    horizonSeconds: MAX_SHORT_WAIT_SECONDS,
  });
  if (waitMs) await sleep(waitMs);
  return waitMs !== undefined;
}
