import { sql, type UpdateObject } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { LIMITS } from '../../contract/api/limits.js';
import { TRIGGERS_TOPIC } from '../../contract/workflow/trigger-names.js';
import { isUuid, storable, truncate } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';

export type Change = UpdateObject<Tables, 'triggers'>;

/** Part of a change that is made outside the trigger's workflow, which must then hear of it. */
export const NEWS: Change = { revision: sql`revision + 1` };

export async function findTrigger(db: Db, id: string): Promise<TriggerRow | undefined> {
  return isUuid(id) ? db.selectFrom('triggers').selectAll().where('trigger_id', '=', id).executeTakeFirst() : undefined;
}

export async function requireTrigger(db: Db, id: string): Promise<TriggerRow> {
  const trigger = await findTrigger(db, id);
  if (!trigger) throw new ApiError('not_found', `There is no trigger '${truncate(id, 100)}'.`);
  return trigger;
}

/** Whether it is a Temporal Schedule, rather than one of its runs or a trigger of another mode. */
export function isSchedule({ mode, schedule_id }: TriggerRow): boolean {
  return mode === 'schedule' && schedule_id === null;
}

/** Changes a trigger only if its status is still the one that was read. Of two that race, one wins. */
export async function move(
  db: Db,
  trigger: TriggerRow,
  change: Change,
  alsoUnchanged: { checks?: number } = {},
): Promise<TriggerRow | undefined> {
  const { trigger_id, status, fallback_reason } = trigger;
  const moved = await db
    .updateTable('triggers')
    .set(change)
    .where((where) => where.and({ trigger_id, status, ...alsoUnchanged }))
    // A fallback goes through the same statuses again.
    .where('fallback_reason', fallback_reason === null ? 'is' : 'is not', null)
    .returningAll()
    .executeTakeFirst();
  if (moved) await notify(db, TRIGGERS_TOPIC);
  return moved;
}

export function firing(): Change {
  return { status: 'fired', fired_at: new Date(), fire_count: 1, next_at: null, awaited_task_id: null, message: null };
}

export function ending(status: 'responded' | 'failed' | 'cancelled', error?: string): Change {
  const words = error && truncate(storable(error), LIMITS.errorCharacters);
  return { status, error: words, ended_at: new Date(), next_at: null, awaited_task_id: null, message: null };
}
