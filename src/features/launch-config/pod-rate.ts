import { sleep } from '../../lib/timing.js';
import { takeTurn } from '../../platform/db/pace.js';
import type { Services } from '../services.js';

/** A longer wait belongs in a workflow's timer, where it holds no activity slot. */
const LONGEST_PAUSE_MS = 1000;
const NEAR_SECONDS = 5;

/** Waits for a new pod's turn under `LONGHAUL_PODS_PER_SECOND`. If that is far off, returns the milliseconds instead. */
export async function awaitPodTurn({ db, settings }: Services): Promise<number | undefined> {
  const wait = (await takeTurn(db, 'pods', { perSecond: settings.podsPerSecond })) ?? 0;
  if (wait > LONGEST_PAUSE_MS) return wait;
  if (wait > 0) await sleep(wait);
  return undefined;
}

/** Waits for a turn if one is near, and otherwise takes none. Returns whether it has one. */
export async function awaitNearTurn({ db, settings }: Services, pace: 'pods' | 'repeated pods'): Promise<boolean> {
  const wait = await takeTurn(db, pace, { perSecond: settings.podsPerSecond, horizonSeconds: NEAR_SECONDS });
  if (wait) await sleep(wait);
  return wait !== undefined;
}
