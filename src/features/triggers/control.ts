import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import { triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { sameSecret, sha256 } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { cancelAndSync, fireAndSync, setPausedAndSync } from './lifecycle-store.js';
import { storeRun } from './schedules.js';
import { findTrigger, isSchedule, requireTrigger } from './store.js';

/** Makes a transition of a waiting trigger, or throws. It needs only the database, so it works while Temporal is down. */
async function changeWaitingTrigger(
  db: Db,
  id: string,
  transition: (trigger: TriggerRow) => Promise<TriggerRow | undefined>,
): Promise<TriggerRow> {
  const trigger = await requireTrigger(db, id);
  const result = trigger.status === 'waiting' && (await transition(trigger));
  if (result) return result;
  const { status, fired_at } = await requireTrigger(db, id);
  throw new ApiError(
    'trigger_not_waiting',
    fired_at && status !== 'cancelled'
      ? `The trigger has already fired; its status is ${status}.`
      : `The trigger has ended as ${status}.`,
  );
}

/** For a schedule, returns the new run. */
export function fireTrigger(deps: Deps<'db' | 'keyring'>, id: string): Promise<TriggerRow> {
  return changeWaitingTrigger(deps.db, id, (trigger) => {
    if (!isSchedule(trigger)) return fireAndSync(deps.db, trigger);
    const trigger_id = randomUUID();
    return storeRun(deps, trigger, { trigger_id, workflow_id: triggerWorkflowIdFor(trigger_id) });
  });
}

export async function checkFireSecret(db: Db, id: string, secret: string): Promise<void> {
  const hash = (await findTrigger(db, id))?.secret_hash;
  if (!hash || !sameSecret(hash, sha256(secret)))
    throw new ApiError('invalid_link', 'This is not the fire_url of any trigger.');
}

/** A trigger that has fired can still be cancelled until its task is submitted. */
export async function cancelTrigger(db: Db, id: string): Promise<TriggerRow> {
  const found = await requireTrigger(db, id);
  const cancelled = found.status === 'fired' ? await cancelAndSync(db, found) : undefined;
  return cancelled ?? changeWaitingTrigger(db, id, (trigger) => cancelAndSync(db, trigger));
}

export function setPaused(db: Db, id: string, paused: boolean): Promise<TriggerRow> {
  return changeWaitingTrigger(db, id, (trigger) => {
    if (!isSchedule(trigger))
      throw new ApiError('not_applicable', `Only a schedule can be paused; this is a ${trigger.mode} trigger.`);
    return setPausedAndSync(db, trigger, paused);
  });
}
