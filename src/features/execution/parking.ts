// A task that waits for a person gives up its pod and its slot, and takes a slot again once it is answered.
import { SIGNALS } from '../../contract/workflow/names.js';
import type { AttemptRef, SignalOrigin, Waits } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import { markAttemptParked, markAttemptParking } from '../attempts/store/lifecycle.js';
import { findAttempt, refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { readWaits } from '../events/waits.js';
import { fillSlots, parkSlot } from '../queue/queue.js';
import { specOf } from '../tasks/spec.js';
import { lockTask, requireTask } from '../tasks/store/reads.js';
import { markSlotAwaitedAgain } from '../tasks/store/slots.js';
import { removeAttempt } from './clean-up.js';

/**
 * Takes the runner's offer, unless its question has been answered. Returns whether the attempt is to be stopped.
 * An answer takes the same lock, so it goes either to this attempt or to the next, and never to both.
 */
export function beginParking(db: Db, ref: AttemptRef): Promise<boolean> {
  return db.transaction().execute(async (transaction) => {
    const task = await lockTask(transaction, ref.taskId);
    const attempt = await findAttempt(transaction, ref);
    if (attempt?.parking) return true;
    const isStillOpen = task.question !== null && task.question.question_id === attempt?.handover?.question_id;
    // A task whose request is lost can start no further attempt.
    if (!isStillOpen || specOf(task).isRequestLost) return false;
    await markAttemptParking(transaction, ref);
    return true;
  });
}

/** Frees the slot of an attempt that has been stopped, and removes what is left of it in the runtime. */
export async function parkTask(
  deps: Deps<'db' | 'temporal' | 'store' | 'runtimes' | 'log'>,
  ref: AttemptRef,
): Promise<Waits> {
  const { db, log } = deps;
  await markAttemptParked(db, ref);
  await parkSlot(deps, ref);
  await notify(db, ref.taskId);
  const task = await requireTask(db, ref.taskId);
  await removeAttempt(deps, specOf(task), ref, { wasStopCalled: true }).catch((error: unknown) => {
    log.warn(
      { task_id: ref.taskId, error: describeError(error) },
      "Could not remove a parked agent; the task's clean-up will",
    );
  });
  // The answer may have come while the agent was being stopped.
  if (task.slot === 'parked' && !task.question) await continueAnsweredTask(deps, task);
  return readWaits(db, ref);
}

/** Tells the workflow of the answer, and puts the task back in the queue. A periodic job repeats what fails here. */
export async function continueAnsweredTask(deps: Deps<'db' | 'temporal' | 'log'>, task: TaskRow): Promise<void> {
  const { task_id, attempt } = task;
  const origin: SignalOrigin = { attempt };
  try {
    await signalOnce(deps.temporal, task, {
      name: SIGNALS.answered,
      identity: `${task_id}/${attempt}`,
      args: [origin],
    });
    await markSlotAwaitedAgain(deps.db, refOf(task));
    await fillSlots(deps);
  } catch (error) {
    deps.log.warn({ task_id, error: describeError(error) }, 'Could not continue an answered task; a periodic job will');
  }
}
