import { ApiError } from '../../contract/api/errors.js';
import { derivedId } from '../../lib/hashing.js';
import type { TaskRow } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { deleteTask } from '../retention/delete-task.js';
import type { Services } from '../services.js';
import { cancelIfActive } from '../tasks/cancel.js';
import { findTask } from '../tasks/store.js';
import { openRequests } from './requests.js';
import { ending, firing } from './store.js';
import { describeEnding, submitOnce, type Step } from './submit.js';

const CLEAN_UP_TIMEOUT_MS = 30_000;
const CLEAN_UP_LOOK_MS = 1000;

function unlessRefused(error: unknown): false {
  if (!(error instanceof ApiError)) throw error;
  return false;
}

/** The run before is deleted, so that a poll keeps one task in the list however long it goes on. */
async function beginCheck(services: Services, trigger: TriggerRow, earlier: TaskRow | undefined): Step {
  const { trigger_id } = trigger;
  if (earlier) {
    const isGone = await deleteTask(services, earlier.task_id, AbortSignal.abort()).then(() => true, unlessRefused);
    // One whose clean-up is stuck stays in the list, rather than hold up the poll.
    const isRecent = Date.now() - (earlier.ended_at?.getTime() ?? 0) < CLEAN_UP_TIMEOUT_MS;
    if (!isGone && isRecent) return { until: Date.now() + CLEAN_UP_LOOK_MS };
  }
  const checks = trigger.checks + 1;
  const id = derivedId('check', trigger_id, checks);
  return { checks, check_task_id: id, awaited_task_id: id, next_at: null };
}

/** The next step of a command or a poll that has not fired. Each run of the command is a task. */
export async function advanceCheck(services: Services, trigger: TriggerRow): Step {
  const { db, keyring } = services;
  const { check_task_id: id, next_at, terms } = trigger;
  const expiry = trigger.expires_at?.getTime() ?? 0;
  const task = id ? await findTask(db, id) : undefined;
  if (task?.status === 'completed') return firing();
  if (task?.ended_at && !terms.poll_interval) return ending('failed', `The command ended as ${describeEnding(task)}`);
  if (Date.now() >= expiry) {
    const seconds = Math.round((expiry - trigger.created_at.getTime()) / 1000);
    return ending('failed', `Gave up: the command did not exit 0 within ${seconds} s.`);
  }
  if (next_at && next_at.getTime() > Date.now()) return { until: Math.min(next_at.getTime(), expiry) };
  if (next_at || !id) return beginCheck(services, trigger, task);
  if (task?.ended_at) {
    const next = new Date(task.ended_at.getTime() + (terms.poll_interval ?? 0) * 1000);
    return { next_at: next, awaited_task_id: null };
  }
  if (task) return { until: expiry };

  const { check } = openRequests(keyring, trigger);
  const timeout_seconds = Math.min(
    Math.ceil((expiry - trigger.created_at.getTime()) / 1000),
    Number(check?.timeout_seconds ?? Infinity),
  );
  const submitted = await submitOnce(services, trigger, id, { ...check, timeout_seconds });
  if ('refused' in submitted) return ending('failed', `The command could not be run: ${submitted.refused}`);
  return 'busy' in submitted ? submitted.wait : { until: expiry };
}

/** A trigger that no longer waits leaves no command running, and one that was cancelled as it fired leaves no task. */
export async function stopUnwanted(services: Services, { check_task_id, task_id, status }: TriggerRow): Promise<void> {
  for (const id of [check_task_id, status === 'cancelled' && task_id]) if (id) await cancelIfActive(services, id);
}
