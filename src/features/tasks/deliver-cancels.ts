import { runBatch } from '../../lib/batches.js';
import { sleep } from '../../lib/timing.js';
import { cancelWorkflow } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { listCancelRequestedTasks } from './store/runs.js';

/**
 * Temporal takes cancels much faster than workers act on them. So only this many tasks from the queue are told at a
 * time, or thousands of them would hold up the workflows of all other tasks.
 */
const MAX_IN_FLIGHT = 100;
const POLL_MS = 200;
const CONCURRENCY = 10;

/** Passes stored cancels on to Temporal: those by a filter, and those that a crash or an outage kept from it. */
export async function deliverCancels(
  { db, temporal, settings }: Deps<'db' | 'temporal' | 'settings'>,
  signal: AbortSignal,
  maxInFlight: number = MAX_IN_FLIGHT,
): Promise<void> {
  const sent = new Set<string>();
  // The job's next run takes over from here, and sends again what has had no effect.
  const deadline = Date.now() + settings.reconcileSeconds * 1000;
  for (; !signal.aborted && Date.now() < deadline; await sleep(POLL_MS, signal)) {
    const tasks = await listCancelRequestedTasks(db, { maxWithoutSlot: maxInFlight });
    const unsent = tasks.filter(({ task_id }) => !sent.has(task_id));
    await runBatch(unsent, CONCURRENCY, (task) => cancelWorkflow(temporal, task));
    if (tasks.length < maxInFlight) return;
    for (const { task_id } of unsent) sent.add(task_id);
  }
}
