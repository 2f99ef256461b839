// Creates, reads and deletes triggers. `lifecycle-store.ts` makes every change to a trigger's state.
import { sql, type Insertable } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { TRIGGER_LIMITS } from '../../contract/api/trigger-limits.js';
import type { TriggerQuery } from '../../contract/api/triggers.js';
import { TRIGGERS_TOPIC } from '../../contract/workflow/trigger-names.js';
import { isUuid, truncate } from '../../lib/text.js';
import { notification, notify } from '../../platform/db/database.js';
import { hasIdPrefix } from '../../platform/db/id-prefix.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';

export type NewTrigger = Insertable<Tables['triggers']>;

/** Frozen: processes of every release take this lock to add a trigger. */
export const TRIGGERS_LOCK = 'triggers';

/** Whether the row is a Temporal Schedule, rather than one of its runs or a trigger of another mode. */
export function isSchedule({ mode, schedule_id }: TriggerRow): boolean {
  return mode === 'schedule' && schedule_id === null;
}

/** Whether the row is a schedule or a reusable trigger. These stay waiting, and each firing is a run. */
export function hasRuns(trigger: TriggerRow): boolean {
  return isSchedule(trigger) || (trigger.terms.reusable === true && trigger.schedule_id === null);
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

export function findNamedTrigger(db: Db, slug: string): Promise<TriggerRow | undefined> {
  return db.selectFrom('triggers').selectAll().where('slug', '=', slug).executeTakeFirst();
}

/** The triggers that have a slug, and the active schedules and reusable triggers that have none. Oldest first. */
export async function findDefinedTriggers(db: Db): Promise<TriggerRow[]> {
  const triggers = await db
    .selectFrom('triggers')
    .selectAll()
    .where(sql<boolean>`(slug is not null or (status = 'waiting' and mode in ('schedule', 'webhook')))`)
    .orderBy('seq')
    .execute();
  return triggers.filter((trigger) => trigger.slug !== null || hasRuns(trigger));
}

export async function setSlug(db: Db, { trigger_id }: TriggerRow, slug: string | null): Promise<void> {
  await db.updateTable('triggers').set({ slug }).where('trigger_id', '=', trigger_id).execute();
  await notify(db, TRIGGERS_TOPIC);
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
  const { status = 'active', session_id, schedule_id, slug, id_prefix, limit, cursor } = query;
  let select = db.selectFrom('triggers').selectAll();
  if (status === 'active') select = select.where('ended_at', 'is', null);
  else if (status === 'history') select = select.where('ended_at', 'is not', null);
  else if (status !== 'all') select = select.where('status', '=', status);
  if (session_id) select = select.where('session_id', '=', session_id);
  if (schedule_id) select = select.where('schedule_id', '=', schedule_id);
  if (slug) select = select.where('slug', '=', slug);
  if (id_prefix) select = select.where(hasIdPrefix('trigger_id', id_prefix));
  if (cursor) select = select.where('seq', '<', Number(cursor));
  return select.orderBy('seq', 'desc').limit(limit).execute();
}

/** The active triggers that may have a whole task request or a POST's body. Includes paused ones, and runs. */
export function findActiveWithInputs(
  db: Db,
): Promise<Pick<TriggerRow, 'trigger_id' | 'sealed_requests' | 'body_file_id'>[]> {
  return db
    .selectFrom('triggers')
    .select(['trigger_id', 'sealed_requests', 'body_file_id'])
    .where('ended_at', 'is', null)
    .where('mode', 'in', ['schedule', 'webhook'])
    .execute();
}

/** Counts all active triggers, or only the runs of one. */
export async function countActiveTriggers(db: Db, runsOf?: TriggerRow): Promise<number> {
  const { active } = await db
    .selectFrom('triggers')
    .select(sql<number>`count(*)::int`.as('active'))
    .where((where) => where.and({ ...(runsOf && { schedule_id: runsOf.trigger_id }) }))
    .where('ended_at', 'is', null)
    .executeTakeFirstOrThrow();
  return active;
}

export async function assertRoomForTrigger(db: Db): Promise<void> {
  if ((await countActiveTriggers(db)) < TRIGGER_LIMITS.active) return;
  throw new ApiError('too_many_triggers', `${TRIGGER_LIMITS.active} triggers are active, which is the limit.`, {
    retryAfterSeconds: 60,
  });
}

/** The newest run of each of these triggers, by that trigger's id. */
export async function findLastRuns(db: Db, ids: string[]): Promise<Map<string, TriggerRow>> {
  if (ids.length === 0) return new Map();
  const newest = sql<number>`(
    select (select max(seq) from triggers run where run.schedule_id = id) from unnest(${ids}::uuid[]) id)`;
  const runs = await db.selectFrom('triggers').selectAll().where('seq', 'in', newest).execute();
  return new Map(runs.map((run) => [run.schedule_id ?? '', run]));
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

/** Returns failed triggers that no webhook has been told of, once. Queue their deliveries in the same transaction. */
export function claimUnannouncedFailures(transaction: Db, limit: number): Promise<TriggerRow[]> {
  const due = transaction
    .selectFrom('triggers')
    .select('trigger_id')
    .where('failure_unannounced', '=', true)
    .orderBy('seq')
    .limit(limit)
    .forUpdate()
    .skipLocked();
  return transaction
    .updateTable('triggers')
    .set({ failure_unannounced: false })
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
    .where('slug', 'is', null)
    .where('failure_unannounced', '=', false)
    .whereRef('told_revision', '=', 'revision')
    // Ended wake-ups are kept while their chain is active, because they count towards the chain's limit.
    .where(
      sql<boolean>`not exists (select from triggers live where live.chain_id = triggers.chain_id and live.ended_at is null)`,
    )
    .execute();
}

/** A deleted task's result, and the error that quotes it, leave the trigger that it ended. A poll's error quotes none. */
export async function forgetTaskInTriggers(transaction: Db, taskId: string): Promise<void> {
  await transaction
    .updateTable('triggers')
    .set({ response_text: null, error: sql`case when error is not null then 'The task was deleted.' end` })
    .where('ended_at', 'is not', null)
    .where(sql<boolean>`(task_id = ${taskId} or (check_task_id = ${taskId} and task_id is null and mode = 'command'))`)
    .returning(notification(TRIGGERS_TOPIC))
    .execute();
}
