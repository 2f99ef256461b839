import type { AttemptRef } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { markAttemptCleaned } from '../attempts/store/lifecycle.js';
import { listUncleanedAttempts, refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { archiveLog } from '../logs/archive.js';
import { releaseSlot } from '../queue/queue.js';
import { specOf } from '../tasks/spec.js';
import { findTask } from '../tasks/store/reads.js';
import { locateAttempt } from '../warm-pools/locate.js';
import { deleteWarmPod } from '../warm-pools/store.js';
import { stopAttempt, type StopDeps } from './stop.js';

/** How long an agent that has called back may take to exit by itself. */
const EXIT_TIMEOUT_MS = 2000;

export type CleanUpDeps = StopDeps & Deps<'store' | 'temporal'>;

/** Leaves nothing of an ended task but its record and evidence. The slot is freed once no agent can be alive. */
export async function cleanUpTask(deps: CleanUpDeps, taskId: string, signal: AbortSignal): Promise<void> {
  const task = await findTask(deps.db, taskId);
  if (!task) return;
  const attempts = await listUncleanedAttempts(deps.db, taskId);
  for (const row of attempts.filter(({ stopped }) => !stopped))
    await stopAttempt(deps, specOf(task), row, { exitTimeoutMs: row.called_back ? EXIT_TIMEOUT_MS : 0, signal });
  if (task.slot) await releaseSlot(deps, taskId);
  // An attempt that was marked stopped earlier may have been so on its runner's report, without `runtime.stop`.
  for (const row of attempts) await removeAttempt(deps, specOf(task), refOf(row), { wasStopCalled: !row.stopped });
}

/** Removes what an attempt left in the runtime, and moves its log to the object store. */
export async function removeAttempt(
  deps: Deps<'db' | 'store' | 'runtimes' | 'log'>,
  spec: TaskSpec,
  ref: AttemptRef,
  { wasStopCalled }: { wasStopCalled: boolean },
): Promise<void> {
  const { db, log } = deps;
  const { runtime, place } = await locateAttempt(deps, spec, ref);
  await runtime.remove(place, { wasStopCalled });
  if (place.warmPod) await deleteWarmPod(db, place.warmPod);
  try {
    await archiveLog(deps, ref);
    await markAttemptCleaned(db, ref);
  } catch (error) {
    // The log stays readable in the database until a late clean-up has archived it.
    log.warn({ task_id: ref.taskId, error: describeError(error) }, 'Could not archive the log yet');
  }
}
