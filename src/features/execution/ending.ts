import { isEnded } from '../../contract/api/statuses.js';
import type { AttemptRef, Ending } from '../../contract/workflow/progress.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { PodTimes } from '../../platform/runtimes/runtime.js';
import { metrics, observeSpan } from '../../platform/telemetry/metrics.js';
import { cancelWorkflow } from '../../platform/temporal/calls.js';
import { hasStarted } from '../attempts/phases.js';
import { markAttemptEnded, type AttemptOutcome } from '../attempts/store/lifecycle.js';
import { findAttempt, refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { releaseSlot } from '../queue/queue.js';
import { touchSession } from '../sessions/store.js';
import { markTaskEnded } from '../tasks/store/lifecycle.js';
import { lockTask, requireTask } from '../tasks/store/reads.js';
import { cancellerOf, outcomeOf, resultOf, validCallbackFields, warningsAfter } from './outcome.js';

async function endAttempt(
  db: Db,
  attempt: AttemptRow,
  ending: Ending,
  outcome: AttemptOutcome,
  { stopped, podTimes }: { stopped: boolean; podTimes: PodTimes | undefined },
): Promise<void> {
  // What ends a parked task is not what ended its attempt.
  if (attempt.parked) return;
  const warnings = warningsAfter(ending, attempt);
  const isFirstEnding = await markAttemptEnded(db, refOf(attempt), outcome, { stopped, warnings, podTimes });
  // A quick agent ends before its start is recorded, so its start is measured here.
  if (isFirstEnding && outcome.started_at && !hasStarted(attempt))
    observeSpan(metrics.start, attempt.launched_at, outcome.started_at);
}

/** Records why an attempt ended when another attempt will follow. */
export async function recordAttemptEnding(
  { db, podTimes }: Deps<'db' | 'podTimes'>,
  ref: AttemptRef,
  ending: Ending,
): Promise<void> {
  const task = await requireTask(db, ref.taskId);
  const attempt = await findAttempt(db, ref);
  if (!attempt) return;
  const outcome = outcomeOf(ending, validCallbackFields(ending.callback), task, attempt);
  await endAttempt(db, attempt, ending, outcome, { stopped: false, podTimes: podTimes?.of(ref) });
}

/** A runner reports an ending only after the agent's last process has exited and its log has been sent. */
function isAgentGone(attempt: AttemptRow | undefined, ending: Ending): boolean {
  return !attempt || attempt.stopped || (ending.fromRunner === true && attempt.log_complete);
}

/** Ends the task and its last attempt in one transaction. A task that has already ended is returned as it is. */
function endTask(
  { db, hooks, podTimes }: Deps<'db' | 'hooks' | 'podTimes'>,
  taskId: string,
  ending: Ending,
): Promise<{ task: TaskRow; isFirstEnding: boolean; agentIsGone: boolean }> {
  const callback = validCallbackFields(ending.callback);
  return db.transaction().execute(async (transaction) => {
    const before = await lockTask(transaction, taskId);
    if (isEnded(before.status)) return { task: before, isFirstEnding: false, agentIsGone: false };

    const attempt = await findAttempt(transaction, refOf(before));
    const outcome = outcomeOf(ending, callback, before, attempt);
    const agentIsGone = isAgentGone(attempt, ending);
    if (attempt)
      await endAttempt(transaction, attempt, ending, outcome, {
        stopped: agentIsGone,
        podTimes: podTimes?.of(refOf(attempt)),
      });
    const task = await markTaskEnded(transaction, before, {
      ...outcome,
      ...resultOf(callback, attempt),
      cancelled_by: cancellerOf(ending, before),
    });
    await touchSession(transaction, task);
    await hooks.onTaskChange(transaction, task, { type: 'ended' });
    return { task, isFirstEnding: true, agentIsGone };
  });
}

/** Records the task's ending, and returns the ended task. The first ending is never overwritten. */
export async function recordEnding(
  deps: Deps<'db' | 'temporal' | 'hooks' | 'log' | 'podTimes'>,
  taskId: string,
  ending: Ending,
): Promise<TaskRow> {
  const { task, isFirstEnding, agentIsGone } = await endTask(deps, taskId, ending);
  if (isFirstEnding && task.reason) {
    metrics.ended.inc({ status: task.status, reason: task.reason });
    deps.log.info({ task_id: taskId, reason: task.reason }, 'Task ended');
  }
  // A task that ended in the queue or while parked has no slot, but the next task of its session may have been waiting for it.
  if (agentIsGone) await releaseSlot(deps, taskId);
  // Temporal lists a workflow as cancelled only after a cancel request, which a workflow cannot send to itself.
  if (task.reason === 'user_cancelled') await cancelWorkflow(deps.temporal, task);
  return task;
}
