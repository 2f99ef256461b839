// Creates, reads and deletes triggers. `lifecycle-store.ts` makes every change to a trigger's state.
import { sql, type Insertable } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import type { TriggerQuery } from '../../contract/api/triggers.js';
import { isUuid, truncate } from '../../lib/text.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';

export type NewTrigger = Insertable<Tables['triggers']>;

/** Whether the row is a Temporal Schedule, rather than one of its runs or a trigger of another mode. */
export function isSchedule({ mode, schedule_id }: TriggerRow): boolean {
  return mode === 'schedule' && schedule_id === null;
}

export function insertTrigger(db: Db, trigger: NewTrigger): Promise<TriggerRow> {
  return db.insertInto('triggers').values(trigger).returningAll().executeTakeFirstOrThrow();
}

export async function findTrigger(db: Db, id: string): Promise<TriggerRow | undefined> {
  return isUuid(id) ? db.selectFrom('triggers').selectAll().where('trigger_id', '=', id).executeTakeFirst() : undefined;
}

export async function requireTrigger(db: Db, id: string): Promise<TriggerRow> {
  const trigger = await findTrigger(db, id);
  if (!trigger) throw new ApiError('not_found', `There is no trigger '${truncate(id, 100)}'.`);
  return trigger;
}

/** The trigger that submitted this task, to deliver its prompt or to run its command. */
export function findTriggerOfTask(
  db: Db,
  taskId: string,
): Promise<Pick<TriggerRow, 'chain_id' | 'check_task_id'> | undefined> {
  return db
    .selectFrom('triggers')
    .select(['chain_id', 'check_task_id'])
    .where((where) => where.or({ task_id: taskId, check_task_id: taskId }))
    .executeTakeFirst();
}

/** Newest first. */
export function findTriggers(db: Db, query: TriggerQuery & { limit: number }): Promise<TriggerRow[]> {
  const { status = 'active', session_id, schedule_id, limit, cursor } = query;
  let select = db.selectFrom('triggers').selectAll();
  if (status === 'active') select = select.where('ended_at', 'is', null);
  else if (status === 'history') select = select.where('ended_at', 'is not', null);
  else if (status !== 'all') select = select.where('status', '=', status);
  if (session_id) select = select.where('session_id', '=', session_id);
  if (schedule_id) select = select.where('schedule_id', '=', schedule_id);
  if (cursor) select = select.where('seq', '<', Number(cursor));
  return select.orderBy('seq', 'desc').limit(limit).execute();
}

/** Includes paused schedules, and runs that have not ended. */
export function findActiveSchedules(db: Db): Promise<Pick<TriggerRow, 'trigger_id' | 'sealed_requests'>[]> {
  return db
    .selectFrom('triggers')
    .select(['trigger_id', 'sealed_requests'])
    .where('ended_at', 'is', null)
    .where('mode', '=', 'schedule')
    .execute();
}

export async function countActiveTriggers(db: Db): Promise<number> {
  const { active } = await db
    .selectFrom('triggers')
    .select(sql<number>`count(*)::int`.as('active'))
    .where('ended_at', 'is', null)
    .executeTakeFirstOrThrow();
  return active;
}

/** Zero for a chain that has no wake-up yet. */
export async function lastChainPosition(db: Db, chainId: string): Promise<number> {
  const { last } = await db
    .selectFrom('triggers')
    .select(({ fn }) => fn.max('chain_position').as('last'))
    .where('chain_id', '=', chainId)
    .executeTakeFirstOrThrow();
  return last ?? 0;
}

/** The triggers whose latest revision has not reached Temporal, oldest first. */
export function findUnsyncedTriggers(db: Db, limit: number): Promise<TriggerRow[]> {
  return db
    .selectFrom('triggers')
    .selectAll()
    .whereRef('told_revision', '<', 'revision')
    .orderBy('seq')
    .limit(limit)
    .execute();
}

/** A late sync of an older revision sets the column back, so the newer revision is synced again. */
export async function markSynced(db: Db, { trigger_id, revision }: TriggerRow): Promise<void> {
  await db.updateTable('triggers').set({ told_revision: revision }).where('trigger_id', '=', trigger_id).execute();
}

/** Returns the active triggers that have gone longest without a comparison with Temporal, and restarts their wait. */
export function claimTriggersToReconcile(
  db: Db,
  { minAgeSeconds, limit }: { minAgeSeconds: number; limit: number },
): Promise<TriggerRow[]> {
  const due = db
    .selectFrom('triggers')
    .select('trigger_id')
    .where('ended_at', 'is', null)
    .whereRef('told_revision', '=', 'revision')
    .where('checked_at', '<', sql<Date>`now() - ${minAgeSeconds} * interval '1 second'`)
    .orderBy('checked_at')
    .limit(limit);
  return db
    .updateTable('triggers')
    .set({ checked_at: sql`now()` })
    .where('trigger_id', 'in', due)
    .returningAll()
    .execute();
}

export async function deleteTrigger(db: Db, id: string): Promise<void> {
  await db.deleteFrom('triggers').where('trigger_id', '=', id).execute();
}

export async function deleteTriggersEndedBefore(db: Db, time: Date): Promise<void> {
  await db
    .deleteFrom('triggers')
    .where('ended_at', '<', time)
    .whereRef('told_revision', '=', 'revision')
    // Ended wake-ups are kept while their chain is active, because they count towards the chain's limit.
    .where(
      sql<boolean>`not exists (select from triggers live where live.chain_id = triggers.chain_id and live.ended_at is null)`,
    )
    .execute();
}
