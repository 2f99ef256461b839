import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import { triggerWorkflowIdFor } from '../../contract/workflow/trigger-names.js';
import { sameSecret, sha256 } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Services } from '../services.js';
import { storeRun } from './schedules.js';
import { ending, findTrigger, firing, isSchedule, move, NEWS, requireTrigger } from './store.js';

/** Does something to a trigger that waits. It is stored first, so it holds even if Temporal is down now. */
async function whileWaiting(
  db: Db,
  id: string,
  act: (trigger: TriggerRow) => Promise<TriggerRow | undefined>,
): Promise<TriggerRow> {
  const trigger = await requireTrigger(db, id);
  const result = trigger.status === 'waiting' && (await act(trigger));
  if (result) return result;
  const { status, fired_at } = await requireTrigger(db, id);
  throw new ApiError(
    'trigger_not_waiting',
    fired_at && status !== 'cancelled'
      ? `The trigger has already fired; its status is ${status}.`
      : `The trigger has ended as ${status}.`,
  );
}

/** Of a schedule, it returns the new run. */
export function fireTrigger(services: Services, id: string): Promise<TriggerRow> {
  return whileWaiting(services.db, id, (trigger) => {
    if (!isSchedule(trigger)) return move(services.db, trigger, { ...firing(), ...NEWS });
    const trigger_id = randomUUID();
    return storeRun(services, trigger, { trigger_id, workflow_id: triggerWorkflowIdFor(trigger_id) });
  });
}

export async function checkFireSecret(db: Db, id: string, secret: string): Promise<void> {
  const hash = (await findTrigger(db, id))?.secret_hash;
  if (!hash || !sameSecret(hash, sha256(secret)))
    throw new ApiError('invalid_link', 'This is not the fire_url of any trigger.');
}

/** One that has fired can still be cancelled while its task cannot be submitted. */
export async function cancelTrigger(db: Db, id: string): Promise<TriggerRow> {
  const cancel = (trigger: TriggerRow): Promise<TriggerRow | undefined> =>
    move(db, trigger, { ...ending('cancelled'), ...NEWS });
  const found = await requireTrigger(db, id);
  return (found.status === 'fired' && (await cancel(found))) || whileWaiting(db, id, cancel);
}

export function setPaused(db: Db, id: string, paused: boolean): Promise<TriggerRow> {
  return whileWaiting(db, id, (trigger) => {
    if (!isSchedule(trigger))
      throw new ApiError('not_applicable', `Only a schedule can be paused; this is a ${trigger.mode} trigger.`);
    return move(db, trigger, { paused, ...NEWS });
  });
}
