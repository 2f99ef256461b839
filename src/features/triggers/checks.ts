// A check is one run of a trigger's command, as a task. A `command` trigger has one check, and a poll has many.
import { ApiError } from '../../contract/api/errors.js';
import { derivedId } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { deleteTask } from '../execution/delete-task.js';
import { isQueuePaused } from '../queue/store.js';
import type { SubmitDeps } from '../submission/submit.js';
import { findTask } from '../tasks/store/reads.js';
import { markCheckStarted, markEnded, markFired, recordDelay, scheduleNextCheck } from './lifecycle-store.js';
import { openRequests } from './requests.js';
import type { StepResult } from './step.js';
import { describeEnding, submitOnce } from './submit.js';

const CLEAN_UP_TIMEOUT_MS = 30_000;
const CLEAN_UP_POLL_MS = 1000;

export type CheckDeps = SubmitDeps & Deps<'changes' | 'store'>;

/** Returns false, without waiting, while the task is still being cleaned up. */
async function tryToDelete(deps: Deps<'db' | 'changes' | 'store'>, taskId: string): Promise<boolean> {
  try {
    await deleteTask(deps, taskId, AbortSignal.abort());
    return true;
  } catch (error) {
    if (error instanceof ApiError) return false;
    throw error;
  }
}

/** Deletes the previous check first, so that a poll has one task in the list however long it runs. */
async function startCheck(
  deps: Deps<'db' | 'changes' | 'store'>,
  trigger: TriggerRow,
  previous: TaskRow | undefined,
): Promise<StepResult> {
  if (previous && !(await tryToDelete(deps, previous.task_id))) {
    // A check whose clean-up is stuck stays in the list, rather than hold up the poll.
    const isStuck = Date.now() - (previous.ended_at?.getTime() ?? 0) >= CLEAN_UP_TIMEOUT_MS;
    if (!isStuck) return { until: Date.now() + CLEAN_UP_POLL_MS };
  }
  const checkNumber = trigger.checks + 1;
  return markCheckStarted(deps.db, trigger, checkNumber, derivedId('check', trigger.trigger_id, checkNumber));
}

/** What kept the last check from starting, as a further sentence; or nothing. */
async function describeHoldUp(db: Db, { message }: TriggerRow, task: TaskRow | undefined): Promise<string> {
  if (message) return ` Its last check could not start. ${message}`;
  const wasPaused = task?.slot === 'waiting' && (await isQueuePaused(db));
  return wasPaused ? ' Its last check could not start, because the queue was paused.' : '';
}

/** The next step of a waiting trigger that has a command. */
export async function advanceCheck(deps: CheckDeps, trigger: TriggerRow): Promise<StepResult> {
  const { db, keyring } = deps;
  const { check_task_id: taskId, next_at, terms } = trigger;
  const expiry = trigger.expires_at?.getTime() ?? 0;
  const lifetimeSeconds = (expiry - trigger.created_at.getTime()) / 1000;
  const fail = (error: string): Promise<StepResult> => markEnded(db, trigger, { status: 'failed', error });

  const task = taskId ? await findTask(db, taskId) : undefined;
  if (task && trigger.message) return recordDelay(db, trigger, null);
  if (task?.status === 'completed') return markFired(db, trigger);
  if (task?.ended_at && !terms.poll_interval) return fail(`The command ended as ${describeEnding(task)}`);
  if (Date.now() >= expiry) {
    const cause = await describeHoldUp(db, trigger, task);
    return fail(`Gave up: the command did not exit 0 within ${Math.round(lifetimeSeconds)} s.${cause}`);
  }
  if (next_at && next_at.getTime() > Date.now()) return { until: Math.min(next_at.getTime(), expiry) };
  if (next_at || !taskId) return startCheck(deps, trigger, task);
  if (task?.ended_at)
    return scheduleNextCheck(db, trigger, new Date(task.ended_at.getTime() + (terms.poll_interval ?? 0) * 1000));
  if (task) return { until: expiry };

  const { check } = openRequests(keyring, trigger);
  const timeout_seconds = Math.min(Math.ceil(lifetimeSeconds), Number(check?.timeout_seconds ?? Infinity));
  const result = await submitOnce(deps, trigger, taskId, { ...check, timeout_seconds });
  if (result.outcome === 'rejected') return fail(`The command could not be run: ${result.message}`);
  if (result.outcome === 'submitted') return recordDelay(db, trigger, null);
  return trigger.message === result.message ? result.wait : recordDelay(db, trigger, result.message);
}
