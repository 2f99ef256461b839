import type { TriggerStatus } from '../../contract/api/triggers.js';
import { isRestoreFailure } from '../../contract/runner/exits.js';
import { derivedId } from '../../lib/hashing.js';
import type { TaskRow } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Services } from '../services.js';
import { findSession } from '../sessions/store.js';
import { findTask } from '../tasks/store.js';
import { isOrphanedWake, orphaned } from './cancel-wakes.js';
import { advanceCheck, stopUnwanted } from './checks.js';
import { openRequests } from './requests.js';
import { ending, findTrigger, firing, move, type Change } from './store.js';
import { describeEnding, submitOnce, type Step, type Wait } from './submit.js';

/** All that a trigger's workflow learns of it. */
export type TriggerState = { status: TriggerStatus } & (Wait | { ended: true });

/** The named session cannot be continued, so the prompt goes to a new one. */
function fallingBack(why: string): Change {
  return { status: 'fired', fallback_reason: why, task_id: null, awaited_task_id: null, delivered_at: null };
}

async function wait(services: Services, trigger: TriggerRow): Step {
  if (trigger.terms.command) return advanceCheck(services, trigger);
  const until = trigger.next_at?.getTime() ?? null;
  return until === null || until > Date.now() ? { until } : firing();
}

async function deliver(services: Services, trigger: TriggerRow): Step {
  const { db, keyring } = services;
  const { first, fallback } = openRequests(keyring, trigger);
  const isFallback = trigger.fallback_reason !== null;
  const task_id = derivedId(isFallback ? 'fallback' : 'prompt', trigger.trigger_id);
  // Stored first, so that a wake-up by this task is counted in its chain from the start.
  if (trigger.task_id !== task_id) return { task_id, awaited_task_id: task_id };
  const submitted = await submitOnce(services, trigger, task_id, isFallback ? fallback : first);
  if ('task' in submitted) {
    const { session_id, agent } = submitted.task;
    return { status: 'delivered', delivered_at: new Date(), session_id, agent, message: null };
  }
  if ('busy' in submitted) {
    return trigger.message === submitted.busy ? submitted.wait : { message: submitted.busy };
  }
  const { session_id } = trigger;
  if (fallback && !isFallback && session_id) {
    const isGone = !(await findSession(db, session_id));
    if (isGone || submitted.code === 'session_not_resumable')
      return fallingBack(isGone ? `There is no session '${session_id}'.` : submitted.refused);
  }
  return ending('failed', `The task was refused: ${submitted.refused}`);
}

function outcomeOf({ keyring }: Services, trigger: TriggerRow, task: TaskRow | undefined): Change {
  if (!task) return ending('failed', 'The task was deleted before its answer was read.');
  const response_text = task.result_text;
  if (task.status === 'completed') return { ...ending('responded'), response_text };
  if (isRestoreFailure(task) && trigger.fallback_reason === null && openRequests(keyring, trigger).fallback)
    return fallingBack(task.error ?? '');
  const status = task.status === 'cancelled' ? 'cancelled' : 'failed';
  return { ...ending(status, `The task ended as ${describeEnding(task)}`), response_text };
}

async function awaitResponse(services: Services, trigger: TriggerRow): Step {
  const task = await findTask(services.db, trigger.task_id ?? '');
  return task && !task.ended_at ? { until: null } : outcomeOf(services, trigger, task);
}

const STEPS: Partial<Record<TriggerStatus, typeof wait>> = { waiting: wait, fired: deliver, delivered: awaitResponse };

/** Takes every step that is possible now. Each is stored before the next, so a repeat carries on where it stopped. */
export async function advanceTrigger(services: Services, triggerId: string): Promise<TriggerState> {
  for (;;) {
    const trigger = await findTrigger(services.db, triggerId);
    if (!trigger) return { status: 'cancelled', ended: true };
    const { status } = trigger;
    if (status !== 'waiting') await stopUnwanted(services, trigger);
    const step = STEPS[status];
    if (!step) return { status, ended: true };
    const isOrphan = status !== 'delivered' && (await isOrphanedWake(services.db, trigger));
    const next = isOrphan ? orphaned() : await step(services, trigger);
    if ('until' in next) return { status, ...next };
    await move(services.db, trigger, next, { checks: trigger.checks });
  }
}
