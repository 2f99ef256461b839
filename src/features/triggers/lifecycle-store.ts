// Every transition of a trigger:
//
//   waiting ─▶ fired ─▶ delivered ─▶ responded
//
// Any of the first three can end as failed or cancelled. A fallback to a new session goes back to fired, once.
// A schedule stays waiting, and each of its runs is a row that begins as fired.
import { sql, type UpdateObject } from 'kysely';
import { LIMITS } from '../../contract/api/limits.js';
import { TRIGGERS_TOPIC } from '../../contract/workflow/trigger-names.js';
import { storable, truncate } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { AWAITED_TASK_HAS_ENDED, IS_ORPHANED } from './queries.js';

type Change = UpdateObject<Tables, 'triggers'>;

export interface TriggerEnding {
  status: 'responded' | 'failed' | 'cancelled';
  error?: string;
  responseText?: string | null;
}

export const ORPHANED: TriggerEnding = { status: 'cancelled', error: 'The agent that arranged it was cancelled.' };

/** Makes a worker sync the trigger to Temporal, by a signal to its workflow or an update of its Schedule. */
const NEXT_REVISION: Change = { revision: sql`revision + 1` };
const NOTHING_PENDING: Change = { next_at: null, awaited_task_id: null, message: null };

function fired(): Change {
  return { ...NOTHING_PENDING, status: 'fired', fired_at: new Date(), fire_count: 1 };
}

function ended({ status, error, responseText }: TriggerEnding): Change {
  return {
    ...NOTHING_PENDING,
    status,
    error: error && truncate(storable(error), LIMITS.errorCharacters),
    response_text: responseText,
    ended_at: new Date(),
  };
}

/** Changes a trigger only if its status is still the one that was read. The loser of a race gets undefined. */
async function transition(
  db: Db,
  trigger: TriggerRow,
  change: Change,
  alsoUnchanged: { checks?: number; revision?: number } = {},
): Promise<TriggerRow | undefined> {
  const { trigger_id, status, fallback_reason } = trigger;
  const changed = await db
    .updateTable('triggers')
    .set(change)
    .where((where) => where.and({ trigger_id, status, ...alsoUnchanged }))
    // A fallback repeats earlier statuses, so the status alone cannot show that the row is unchanged.
    .where('fallback_reason', fallback_reason === null ? 'is' : 'is not', null)
    .returningAll()
    .executeTakeFirst();
  if (changed) await notify(db, TRIGGERS_TOPIC);
  return changed;
}

// Transitions by the trigger's workflow. They return nothing, because the workflow always reads the row again.

/** A poll stays waiting through all its checks, so the number of checks must be unchanged too. */
async function workflowTransition(db: Db, trigger: TriggerRow, change: Change): Promise<undefined> {
  await transition(db, trigger, change, { checks: trigger.checks });
}

export function markCheckStarted(db: Db, trigger: TriggerRow, checks: number, taskId: string): Promise<undefined> {
  return workflowTransition(db, trigger, { checks, check_task_id: taskId, awaited_task_id: taskId, next_at: null });
}

export function scheduleNextCheck(db: Db, trigger: TriggerRow, time: Date): Promise<undefined> {
  return workflowTransition(db, trigger, { next_at: time, awaited_task_id: null });
}

export function markFired(db: Db, trigger: TriggerRow): Promise<undefined> {
  return workflowTransition(db, trigger, fired());
}

export function reserveTaskId(db: Db, trigger: TriggerRow, taskId: string): Promise<undefined> {
  return workflowTransition(db, trigger, { task_id: taskId, awaited_task_id: taskId });
}

export function markDeliveryDelayed(db: Db, trigger: TriggerRow, message: string): Promise<undefined> {
  return workflowTransition(db, trigger, { message });
}

export function markDelivered(db: Db, trigger: TriggerRow, { session_id, agent }: TaskRow): Promise<undefined> {
  const change: Change = { status: 'delivered', delivered_at: new Date(), session_id, agent, message: null };
  return workflowTransition(db, trigger, change);
}

/** The named session cannot be continued, so the prompt is to be delivered to a new one. */
export function fallBackToNewSession(db: Db, trigger: TriggerRow, reason: string): Promise<undefined> {
  const undelivered = { task_id: null, awaited_task_id: null, delivered_at: null };
  return workflowTransition(db, trigger, { ...undelivered, status: 'fired', fallback_reason: reason });
}

export function markEnded(db: Db, trigger: TriggerRow, ending: TriggerEnding): Promise<undefined> {
  return workflowTransition(db, trigger, ended(ending));
}

// Transitions from outside the workflow, by a request or a periodic job. Each raises the revision.

export function fireAndSync(db: Db, trigger: TriggerRow): Promise<TriggerRow | undefined> {
  return transition(db, trigger, { ...fired(), ...NEXT_REVISION });
}

export function cancelAndSync(db: Db, trigger: TriggerRow, reason?: string): Promise<TriggerRow | undefined> {
  return transition(db, trigger, { ...ended({ status: 'cancelled', error: reason }), ...NEXT_REVISION });
}

export function setPausedAndSync(db: Db, schedule: TriggerRow, paused: boolean): Promise<TriggerRow | undefined> {
  return transition(db, schedule, { paused, told_paused: null, ...NEXT_REVISION });
}

/** The sync that follows reads the schedule's next time from Temporal. */
export function countRunAndSync(db: Db, schedule: TriggerRow, firedAt: Date): Promise<TriggerRow | undefined> {
  return transition(db, schedule, { fired_at: firedAt, fire_count: sql`fire_count + 1`, ...NEXT_REVISION });
}

export async function requestSync(db: Db, trigger: TriggerRow): Promise<void> {
  await transition(db, trigger, NEXT_REVISION);
}

export async function requestSyncWhereTaskEnded(db: Db): Promise<void> {
  const changed = await db
    .updateTable('triggers')
    .set({ ...NEXT_REVISION, awaited_task_id: null })
    .where('awaited_task_id', 'is not', null)
    .where(AWAITED_TASK_HAS_ENDED)
    .returning('trigger_id')
    .execute();
  if (changed.length > 0) await notify(db, TRIGGERS_TOPIC);
}

export async function cancelUndeliveredOrphans(db: Db): Promise<void> {
  const cancelled = await db
    .updateTable('triggers')
    .set({ ...ended(ORPHANED), ...NEXT_REVISION })
    .where('ended_at', 'is', null)
    .where('status', '!=', 'delivered')
    .where(IS_ORPHANED)
    .returning('trigger_id')
    .execute();
  if (cancelled.length > 0) await notify(db, TRIGGERS_TOPIC);
}

// Transitions that record the result of a schedule's sync.

export async function recordNextRun(db: Db, schedule: TriggerRow, time: Date | null): Promise<void> {
  await transition(db, schedule, { next_at: time });
}

/** Does nothing if the row has changed since it was read. The sync of that change then decides. */
export async function recordAgreedPause(db: Db, schedule: TriggerRow, paused: boolean): Promise<void> {
  await transition(db, schedule, { paused, told_paused: paused }, { revision: schedule.revision });
}

export async function markScheduleFailed(db: Db, schedule: TriggerRow, error: string | undefined): Promise<void> {
  await transition(db, schedule, ended({ status: 'failed', error }));
}
