// An agent that was cancelled must not start itself again through a wake-up, however far that wake-up has got.
import type { Deps } from '../deps.js';
import { cancelIfActive } from '../tasks/cancel.js';
import { cancelUndeliveredOrphans } from './lifecycle-store.js';
import { findCancelledOrOrphanedTrigger, findTasksOfOrphanedWakes } from './queries.js';

/** A delivered wake-up ends when its task does. Any other is cancelled here, and its workflow stops its command. */
export async function cancelOrphanedWakes(deps: Deps<'db' | 'temporal' | 'log'>): Promise<void> {
  await cancelUndeliveredOrphans(deps.db);
  for (const taskId of await findTasksOfOrphanedWakes(deps.db)) await cancelIfActive(deps, taskId);
}

/**
 * Cancels a task that is about to be launched if its trigger is cancelled or orphaned, and returns whether it is.
 * The periodic job would be too late: a task that is queued behind a cancelled one gets its slot at once.
 */
export async function cancelIfUnwanted(deps: Deps<'db' | 'temporal' | 'log'>, taskId: string): Promise<boolean> {
  const trigger = await findCancelledOrOrphanedTrigger(deps.db, taskId);
  if (trigger) await cancelIfActive(deps, taskId, trigger.cancelled_by ?? undefined);
  return trigger !== undefined;
}
