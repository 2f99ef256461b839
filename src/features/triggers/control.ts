import { ApiError } from '../../contract/api/errors.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import { cancelAndSync, setPausedAndSync } from './lifecycle-store.js';
import { hasRuns, requireTrigger } from './store.js';

function notWaiting(trigger: TriggerRow): ApiError {
  const { status, fired_at } = trigger;
  return new ApiError(
    'trigger_not_waiting',
    fired_at && status !== 'cancelled' && !hasRuns(trigger)
      ? `The trigger has already fired; its status is ${status}.`
      : `The trigger has ended as ${status}.`,
  );
}

/** Makes a transition of a waiting trigger, or throws. It needs only the database, so it works while Temporal is down. */
export async function changeWaitingTrigger(
  db: Db,
  id: string,
  transition: (trigger: TriggerRow) => Promise<TriggerRow | undefined>,
): Promise<TriggerRow> {
  const trigger = await requireTrigger(db, id);
  const result = trigger.status === 'waiting' && (await transition(trigger));
  if (result) return result;
  throw notWaiting(await requireTrigger(db, id));
}

/** A trigger that has fired can still be cancelled until its task is submitted. `cancelledBy` is a key's name. */
export async function cancelTrigger(db: Db, id: string, cancelledBy: string): Promise<TriggerRow> {
  // A trigger that has moved on since it was read is read again. It can do so only a few times.
  for (;;) {
    const trigger = await requireTrigger(db, id);
    if (trigger.status === 'delivered') {
      const message = `The trigger has already fired; to stop it, cancel its task ${trigger.task_id}.`;
      throw new ApiError('trigger_not_waiting', message);
    }
    if (trigger.ended_at) throw notWaiting(trigger);
    const cancelled = await db
      .transaction()
      .execute((transaction) => cancelAndSync(transaction, trigger, { cancelledBy }));
    if (cancelled) return cancelled;
  }
}

export function setPaused(db: Db, id: string, paused: boolean): Promise<TriggerRow> {
  return changeWaitingTrigger(db, id, (trigger) => {
    if (hasRuns(trigger)) return setPausedAndSync(db, trigger, paused);
    throw new ApiError(
      'not_applicable',
      `Only a schedule or a reusable trigger can be paused; this is a ${trigger.mode} trigger.`,
    );
  });
}
