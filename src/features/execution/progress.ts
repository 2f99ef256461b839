import { notify } from '../../platform/db/database.js';
import { metrics, observeSpan } from '../../platform/telemetry/metrics.js';
import { markAttemptStarted } from '../attempts/store/lifecycle.js';
import { hasEarlierAttemptStarted } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { markTaskProgress, type TaskProgress } from '../tasks/store/lifecycle.js';

/** Copies the status that the workflow reports for an active task to its record. */
export async function recordProgress(
  { db, hooks, podTimes }: Deps<'db' | 'hooks' | 'podTimes'>,
  progress: TaskProgress,
): Promise<void> {
  const { taskId, startedAt } = progress;
  await db.transaction().execute(async (transaction) => {
    const task = await markTaskProgress(transaction, progress);
    const started = startedAt
      ? await markAttemptStarted(transaction, progress, new Date(startedAt), podTimes?.of(progress))
      : undefined;
    if (started) {
      observeSpan(metrics.start, started.launched_at, started.started_at);
      // A task announces once that it runs, however many attempts it takes.
      if (task && !(await hasEarlierAttemptStarted(transaction, progress)))
        await hooks.onTaskChange(transaction, task, { type: 'running' });
    }
    await notify(transaction, taskId);
  });
}
