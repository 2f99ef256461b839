import { readInstallationId } from '../../platform/db/installation-store.js';
import { describeRun, isOpen, TemporalUnavailable } from '../../platform/temporal/calls.js';
import { assertQueueIsFree, TaskQueueConflict, type QueueClaim } from '../../platform/temporal/task-queue.js';
import type { Deps } from '../deps.js';
import { findOldestActiveRun } from './store/runs.js';

/** A workflow stays on the task queue that it was started on, so after a change of the setting it would never end. */
async function assertNoTaskIsStranded({ db, temporal }: Deps<'db' | 'temporal'>): Promise<void> {
  const task = await findOldestActiveRun(db);
  const run = task && (await describeRun(temporal, task));
  if (!task || !run || !isOpen(run.state) || run.taskQueue === temporal.queueName) return;
  throw new TaskQueueConflict(
    `LONGHAUL_TASK_QUEUE is '${temporal.queueName}', but the task ${task.task_id} is still open on '${run.taskQueue}'. ` +
      'Set the old name again until all tasks have ended, or terminate their workflows in Temporal.',
  );
}

/** Throws if this process must not use its task queue. While Temporal is down, it cannot tell, and lets it start. */
export async function claimTaskQueue(deps: Deps<'db' | 'temporal'>): Promise<QueueClaim> {
  const claim = { installation: await readInstallationId(deps.db), since: Date.now() };
  try {
    await assertQueueIsFree(deps.temporal, claim);
    await assertNoTaskIsStranded(deps);
  } catch (error) {
    if (!(error instanceof TemporalUnavailable)) throw error;
  }
  return claim;
}
