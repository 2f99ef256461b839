import { isEnded } from '../../contract/api/statuses.js';
import type { Ending, Takeover } from '../../contract/workflow/progress.js';
import { refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { referencedTaskId } from '../submission/direct-start.js';
import { findTaskInputs } from '../tasks/store/inputs.js';
import { findTask, findTaskByRun } from '../tasks/store/reads.js';
import { moveTaskToRun, type Run } from '../tasks/store/runs.js';
import { recordAttemptEnding } from './ending.js';
import { recordProgress } from './progress.js';
import { stopAgent, type StopDeps } from './stop.js';

const RESET: Ending = { reason: 'terminated', error: 'The workflow was reset in Temporal.' };

/**
 * Prepares the run that follows a reset. An active task moves to this run, and its agent is stopped to make way for a
 * new attempt. An ended task stays as it is, since a task ends once, and its request is run again as a new task.
 */
export async function takeOverAfterReset(
  deps: StopDeps & Deps<'podTimes'>,
  { request, resetRunId, run }: { request: unknown; resetRunId: string; run: Run },
  signal: AbortSignal,
): Promise<Takeover> {
  const { db } = deps;
  const found =
    (await findTaskByRun(db, run.runId)) ??
    (await findTaskByRun(db, resetRunId)) ??
    (await findTask(db, referencedTaskId(request) ?? ''));
  if (found?.workflow_id !== run.workflowId) return { input: request, pastAttempts: 0 };

  const input = { task_id: found.task_id };
  const task = isEnded(found.status) ? undefined : await moveTaskToRun(db, found.task_id, run.runId);
  if (!task) {
    // A request that was refused, or that a restore has lost, is only in the workflow's own input.
    const isStored = (await findTaskInputs(db, found.task_id))?.program.request !== undefined;
    return { input: isStored ? input : request, pastAttempts: 0 };
  }

  if (task.attempt > 0) {
    const ref = refOf(task);
    await stopAgent(deps, ref, signal);
    await recordAttemptEnding(deps, ref, RESET);
    await recordProgress(deps, { ...ref, status: 'queued', message: `${RESET.error} Another attempt follows.` });
  }
  return { input, pastAttempts: task.attempt };
}
