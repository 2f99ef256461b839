// An agent that was cancelled must not start itself again through a wake-up, however far that has got.
import { sql } from 'kysely';
import { TRIGGERS_TOPIC } from '../../contract/workflow/trigger-names.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Services } from '../services.js';
import { cancelIfActive } from '../tasks/cancel.js';
import { ending, NEWS, type Change } from './store.js';

/**
 * Any cancelled turn of a chain orphans all its wake-ups, since one from an earlier turn would bring the agent back too.
 * A turn that never started does not count, so that a person can drop one queued wake-up and keep the others.
 */
const IS_ORPHANED = sql<boolean>`triggers.chain_id is not null and exists (
  select from tasks turn
  where turn.task_id = any(
      array(select link.task_id from triggers link where link.chain_id = triggers.chain_id) || triggers.chain_id)
    and turn.attempt > 0 and (turn.cancel_requested or turn.status = 'cancelled'))`;

export function orphaned(): Change {
  return ending('cancelled', 'The agent that arranged it was cancelled.');
}

export async function isOrphanedWake(db: Db, { trigger_id, chain_id }: TriggerRow): Promise<boolean> {
  if (!chain_id) return false;
  const trigger = db.selectFrom('triggers').select('trigger_id').where('trigger_id', '=', trigger_id);
  return (await trigger.where(IS_ORPHANED).executeTakeFirst()) !== undefined;
}

/** A delivered wake-up ends as its task does. The workflow of any other stops its command. */
export async function cancelOrphanedWakes(services: Services): Promise<void> {
  const { db } = services;
  const cancelled = await db
    .updateTable('triggers')
    .set({ ...orphaned(), ...NEWS })
    .where('ended_at', 'is', null)
    .where('status', '!=', 'delivered')
    .where(IS_ORPHANED)
    .returning('trigger_id')
    .execute();
  if (cancelled.length > 0) await notify(db, TRIGGERS_TOPIC);
  const delivered = await db
    .selectFrom('triggers')
    .innerJoin('tasks', 'tasks.task_id', 'triggers.task_id')
    .select('tasks.task_id')
    .where('triggers.ended_at', 'is', null)
    .where('tasks.ended_at', 'is', null)
    .where('tasks.cancel_requested', '=', false)
    .where(IS_ORPHANED)
    .execute();
  for (const { task_id } of delivered) await cancelIfActive(services, task_id);
}

/**
 * Cancels a task that is about to be launched if its trigger is cancelled or orphaned, and says whether it is.
 * A task that waits behind a cancelled one gets its slot at once, before anything else can notice the ending.
 */
export async function cancelIfUnwanted(services: Services, taskId: string): Promise<boolean> {
  const unwanted = await services.db
    .selectFrom('triggers')
    .select('trigger_id')
    .where((where) => where.or({ task_id: taskId, check_task_id: taskId }))
    .where(sql<boolean>`(triggers.status = 'cancelled' or ${IS_ORPHANED})`)
    .executeTakeFirst();
  if (unwanted) await cancelIfActive(services, taskId);
  return unwanted !== undefined;
}
