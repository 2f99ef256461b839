import type { TriggerStatus } from '../../contract/api/triggers.js';
import { isRestoreFailure } from '../../contract/runner/exits.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { promptTaskId } from '../sessions/prompt-task-id.js';
import { findSession } from '../sessions/store.js';
import type { SubmitDeps } from '../submission/submit.js';
import { cancelIfActive } from '../tasks/cancel.js';
import { findTask } from '../tasks/store/reads.js';
import { withBodyFile } from './body-file.js';
import { advanceCheck, type CheckDeps } from './checks.js';
import {
  fallBackToNewSession,
  markDelivered,
  markEnded,
  markFired,
  ORPHANED,
  recordDelay,
  requestSyncIfLastRun,
  reserveTaskId,
  withItsSchedule,
  type TriggerEnding,
} from './lifecycle-store.js';
import { isOrphanedWake } from './queries.js';
import { openRequests } from './requests.js';
import type { StepResult, Wait } from './step.js';
import { findTrigger } from './store.js';
import { describeEnding, submitOnce } from './submit.js';

/** All that a trigger's workflow learns about its trigger. */
export type TriggerState = { status: TriggerStatus } & (Wait | { ended: true });

async function awaitFiring(deps: CheckDeps, trigger: TriggerRow): Promise<StepResult> {
  if (trigger.terms.command) return advanceCheck(deps, trigger);
  const until = trigger.next_at?.getTime() ?? null;
  return until === null || until > Date.now() ? { until } : markFired(deps.db, trigger);
}

async function deliverPrompt(deps: SubmitDeps, trigger: TriggerRow): Promise<StepResult> {
  const { db, keyring } = deps;
  const { first, fallback } = openRequests(keyring, trigger);
  const isFallback = trigger.fallback_reason !== null;
  // Frozen: a repeat of this step, by any release, must derive the same id.
  const taskId = promptTaskId(trigger.trigger_id, { isFallback });
  // The id is stored before the submit, so that a wake-up that the task creates at once can find its chain.
  if (trigger.task_id !== taskId) return reserveTaskId(db, trigger, taskId);

  const result = await submitOnce(deps, trigger, taskId, withBodyFile(isFallback ? fallback : first, trigger));
  if (result.outcome === 'submitted') return markDelivered(db, trigger, result.task);
  if (result.outcome === 'delayed')
    return trigger.message === result.message ? result.wait : recordDelay(db, trigger, result.message);

  const { session_id } = trigger;
  if (fallback && !isFallback && session_id) {
    if (!(await findSession(db, session_id)))
      return fallBackToNewSession(db, trigger, `There is no session '${session_id}'.`);
    if (result.code === 'session_not_resumable') return fallBackToNewSession(db, trigger, result.message);
  }
  return markEnded(db, trigger, { status: 'failed', error: `The task was refused: ${result.message}` });
}

async function awaitResponse({ db, keyring }: Deps<'db' | 'keyring'>, trigger: TriggerRow): Promise<StepResult> {
  const task = trigger.task_id ? await findTask(db, trigger.task_id) : undefined;
  if (!task)
    return markEnded(db, trigger, { status: 'failed', error: 'The task was deleted before its answer was read.' });
  if (!task.ended_at) return { until: null };

  const responseText = task.result_text;
  if (task.status === 'completed') return markEnded(db, trigger, { status: 'responded', responseText });
  if (isRestoreFailure(task) && trigger.fallback_reason === null && openRequests(keyring, trigger).fallback)
    return fallBackToNewSession(db, trigger, task.error ?? '');
  const status = task.status === 'cancelled' ? 'cancelled' : 'failed';
  return markEnded(db, trigger, { status, error: `The task ended as ${describeEnding(task)}`, responseText });
}

/** Cancels the trigger's check if it is still active. If the trigger was cancelled, cancels its prompt's task too. */
async function cancelLeftoverTasks(
  deps: Deps<'db' | 'temporal' | 'log'>,
  { check_task_id, task_id, status, cancelled_by }: TriggerRow,
): Promise<void> {
  const by = cancelled_by ?? undefined;
  if (check_task_id) await cancelIfActive(deps, check_task_id, by);
  if (task_id && status === 'cancelled') await cancelIfActive(deps, task_id, by);
}

/** How a trigger ends whose task is no longer wanted, because its agent or its schedule was cancelled. */
async function endingIfUnwanted(db: Db, trigger: TriggerRow): Promise<TriggerEnding | undefined> {
  if (trigger.status === 'delivered') return undefined;
  if (await isOrphanedWake(db, trigger)) return ORPHANED;
  // The cancel of a schedule ends its fired runs itself, but a fallback makes a delivered run fired again.
  const schedule = trigger.schedule_id ? await findTrigger(db, trigger.schedule_id) : undefined;
  return schedule?.status === 'cancelled' ? withItsSchedule(schedule.cancelled_by) : undefined;
}

const STEPS: Partial<Record<TriggerStatus, typeof awaitFiring>> = {
  waiting: awaitFiring,
  fired: deliverPrompt,
  delivered: awaitResponse,
};

/** Runs steps until one must wait. Each is stored before the next, so a retry continues where this one stopped. */
export async function advanceTrigger(deps: CheckDeps, triggerId: string): Promise<TriggerState> {
  const { db } = deps;
  for (;;) {
    const trigger = await findTrigger(db, triggerId);
    if (!trigger) return { status: 'cancelled', ended: true };
    const { status } = trigger;
    if (status !== 'waiting') await cancelLeftoverTasks(deps, trigger);
    const step = STEPS[status];
    if (!step) {
      if (trigger.schedule_id) await requestSyncIfLastRun(db, trigger.schedule_id);
      return { status, ended: true };
    }
    const ending = await endingIfUnwanted(db, trigger);
    const wait = await (ending ? markEnded(db, trigger, ending) : step(deps, trigger));
    if (wait) return { status, ...wait };
  }
}
