// Every transition of a trigger:
//
//   waiting ─▶ fired ─▶ delivered ─▶ responded
//
// Any of the first three can end as failed or cancelled. A fallback to a new session goes back to fired, once.
// A schedule or a reusable trigger stays waiting, and each of its runs is a row that begins as fired.
// A schedule ends as completed after its last run.
import { sql, type UpdateObject } from 'kysely';
import { LIMITS } from '../../contract/api/limits.js';
import { TRIGGERS_TOPIC } from '../../contract/workflow/trigger-names.js';
import { storable, truncate } from '../../lib/text.js';
import { notification, notify } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { AWAITED_TASK_HAS_ENDED, IS_ORPHANED } from './queries.js';
import type { NewTrigger } from './store.js';

type Change = UpdateObject<Tables, 'triggers'>;

export interface TriggerEnding {
  status: 'responded' | 'completed' | 'failed' | 'cancelled';
  error?: string;
  cancelledBy?: string | null;
  responseText?: string | null;
}

export const ORPHANED: TriggerEnding = { status: 'cancelled', error: 'The agent that arranged it was cancelled.' };

export function withItsSchedule(cancelledBy: string | null): TriggerEnding {
  return { status: 'cancelled', error: 'The trigger of which this is a run was cancelled.', cancelledBy };
}

/** Makes a worker sync the trigger to Temporal, by a signal to its workflow or an update of its Schedule. */
const NEXT_REVISION: Change = { revision: sql`revision + 1` };
const NOTHING_PENDING: Change = {
  next_at: null,
  awaited_task_id: null,
  message: null,
  // A check that is still held was counted, and will now never start.
  checks: sql`checks - (status = 'waiting' and message is not null)::int`,
};
/** A trigger that is stopped before it has done its work gives up its slug, so that `apply` creates it again. */
const UNNAMED_IF_WAITING: Change = { slug: sql`case when status <> 'waiting' then slug end` };

function fired(): Change {
  return { ...NOTHING_PENDING, status: 'fired', fired_at: new Date(), fire_count: 1 };
}

function ended({ status, error, cancelledBy, responseText }: TriggerEnding): Change {
  return {
    ...NOTHING_PENDING,
    status,
    error: error && truncate(storable(error), LIMITS.errorCharacters),
    failure_unannounced: status === 'failed',
    cancelled_by: cancelledBy,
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

/** Says why the check or the prompt cannot be submitted yet. Null says that it has been. */
export function recordDelay(db: Db, trigger: TriggerRow, message: string | null): Promise<undefined> {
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

// Transitions from outside the workflow, by a request or a periodic job. Those that Temporal must know raise the revision.

export function fireAndSync(db: Db, trigger: TriggerRow, bodyFileId?: string): Promise<TriggerRow | undefined> {
  return transition(db, trigger, { ...fired(), body_file_id: bodyFileId, ...NEXT_REVISION });
}

/** Also cancels the trigger's runs that have not submitted their task. Call it in a transaction. */
export async function cancelAndSync(
  transaction: Db,
  trigger: TriggerRow,
  cause: Pick<TriggerEnding, 'error' | 'cancelledBy'>,
): Promise<TriggerRow | undefined> {
  const change = { ...ended({ status: 'cancelled', ...cause }), ...UNNAMED_IF_WAITING, ...NEXT_REVISION };
  const cancelled = await transition(transaction, trigger, change);
  if (!cancelled) return undefined;
  await transaction
    .updateTable('triggers')
    .set({ ...ended(withItsSchedule(cancelled.cancelled_by)), ...NEXT_REVISION })
    .where((where) => where.and({ schedule_id: trigger.trigger_id, status: 'fired' }))
    .execute();
  return cancelled;
}

/** Gives a waiting trigger another definition. Its id, its runs and its fire URL stay. */
export function redefineAndSync(db: Db, trigger: TriggerRow, draft: NewTrigger): Promise<TriggerRow | undefined> {
  const { slug, name, terms, cron_meaning, sealed_requests, session_id = null, agent = null, next_at, paused } = draft;
  const definition = { slug, name, terms, cron_meaning, sealed_requests, session_id, agent, next_at };
  const pause = paused !== undefined && { paused, told_paused: null };
  return transition(db, trigger, { ...definition, ...pause, ...NEXT_REVISION });
}

export function replaceFireSecret(db: Db, trigger: TriggerRow, secretHash: string): Promise<TriggerRow | undefined> {
  return transition(db, trigger, { secret_hash: secretHash });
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

/** After a run has ended, a schedule without a next time may be complete. */
export async function requestSyncIfLastRun(db: Db, scheduleId: string): Promise<void> {
  await db
    .updateTable('triggers')
    .set(NEXT_REVISION)
    .where((where) => where.and({ trigger_id: scheduleId, mode: 'schedule', status: 'waiting' }))
    .where('next_at', 'is', null)
    .returning(notification(TRIGGERS_TOPIC))
    .execute();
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
  await transition(db, schedule, { ...ended({ status: 'failed', error }), ...UNNAMED_IF_WAITING });
}

/** Does nothing if the row has changed since it was read, which may have given it new times or a new run. */
export async function markScheduleCompleted(db: Db, schedule: TriggerRow): Promise<void> {
  const change = { ...ended({ status: 'completed' }), ...NEXT_REVISION };
  await transition(db, schedule, change, { revision: schedule.revision });
}
