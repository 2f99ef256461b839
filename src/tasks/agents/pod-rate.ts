import { takeTurn } from '../../db/pace.js';
import { pause } from '../../system/timing.js';
import type { Services } from '../services.js';

/** A longer wait belongs in a workflow's timer, where it holds no activity slot. */
const LONGEST_PAUSE_MS = 1000;
const REPEAT_HORIZON_SECONDS = 5;

/** Waits for a new pod's turn under `LONGHAUL_PODS_PER_SECOND`. If that is far off, returns the milliseconds instead. */
export async function awaitPodTurn({ db, settings }: Services): Promise<number | undefined> {
  const wait = (await takeTurn(db, 'pods', { perSecond: settings.podsPerSecond })) ?? 0;
  if (wait > LONGEST_PAUSE_MS) return wait;
  if (wait > 0) await pause(wait);
  return undefined;
}

/** Launches come back together after an outage or from a full quota, so they are paced again. False if no turn is near. */
export async function awaitRepeatTurn({ db, settings }: Services): Promise<boolean> {
  const pace = { perSecond: settings.podsPerSecond, horizonSeconds: REPEAT_HORIZON_SECONDS };
  const wait = await takeTurn(db, 'repeated pods', pace);
  if (wait) await pause(wait);
  return wait !== undefined;
}
