// The `webhook_deliveries` table, and every transition of a delivery once `outbox-store.ts` has queued it:
//
//   held ─▶ pending ─▶ delivered, failed or dropped
//
// A held delivery is a question that has not been open for long enough. It is deleted if it never becomes pending.
import { sql } from 'kysely';
import { WEBHOOK_LIMITS, type EventPayload } from '../../contract/api/webhooks.js';
import type { Db } from '../../platform/db/schema.js';
import type { DeliveryRow } from '../../platform/db/tables/webhooks.js';
import type { PostResult } from '../../platform/http/post.js';

export function findDelivery(db: Db, id: string): Promise<DeliveryRow | undefined> {
  return db.selectFrom('webhook_deliveries').selectAll().where('delivery_id', '=', id).executeTakeFirst();
}

/**
 * The ids of the deliveries that have no workflow, or that have been overdue since `overdueBefore`.
 * A task's own `webhook_url` gets one delivery at a time, which keeps them in order.
 */
export async function findDeliveriesToStart(db: Db, overdueBefore: Date, limit: number): Promise<string[]> {
  const { rows } = await sql<{ delivery_id: string }>`
    select delivery_id from webhook_deliveries this
    where due_at is not null and (started_at is null or greatest(started_at, due_at) < ${overdueBefore})
      and (webhook_id is not null or not exists (
        select from webhook_deliveries earlier
        where earlier.task_id = this.task_id and earlier.webhook_id is null and earlier.due_at is not null
          and earlier.seq < this.seq))
    order by due_at limit ${limit}`.execute(db);
  return rows.map(({ delivery_id }) => delivery_id);
}

export async function markWorkflowStarted(db: Db, id: string): Promise<void> {
  await db.updateTable('webhook_deliveries').set({ started_at: new Date() }).where('delivery_id', '=', id).execute();
}

/** The delivery becomes pending, and enters its webhook's history as the newest. */
export async function releaseHeldDelivery(db: Db, id: string): Promise<void> {
  await db
    .updateTable('webhook_deliveries')
    .set({ status: 'pending', created_at: new Date(), seq: sql`default` })
    .where((where) => where.and({ delivery_id: id, status: 'held' }))
    .execute();
}

/**
 * Schedules a retry, or without a delay ends the delivery as delivered or failed.
 * Returns undefined if a concurrent run of this attempt has been recorded already.
 */
export function recordAttempt(
  db: Db,
  { delivery_id, attempts }: DeliveryRow,
  result: PostResult,
  retryDelayMs: number | undefined,
): Promise<DeliveryRow | undefined> {
  const ended = { status: result.error ? 'failed' : 'delivered', due_at: null } as const;
  const retryAt = new Date(Date.now() + (retryDelayMs ?? 0));
  // A delivery that was dropped during the attempt gets no retry.
  const retrying = { due_at: sql<Date>`case when status = 'pending' then ${retryAt}::timestamptz end` };
  return db
    .updateTable('webhook_deliveries')
    .set({ attempts: attempts + 1, http_status: result.status ?? null, error: result.error ?? null })
    .set(retryDelayMs === undefined ? ended : retrying)
    .where((where) => where.and({ delivery_id, attempts }))
    .returningAll()
    .executeTakeFirst();
}

/** Drops all of a webhook's queued deliveries, or only the one that is named. */
export async function dropQueuedDeliveries(db: Db, webhookId: string, deliveryId?: string): Promise<void> {
  const which = { webhook_id: webhookId, ...(deliveryId && { delivery_id: deliveryId }) };
  await db
    .deleteFrom('webhook_deliveries')
    .where((where) => where.and({ ...which, status: 'held' }))
    .execute();
  await db
    .updateTable('webhook_deliveries')
    .set({ status: 'dropped', due_at: null })
    .where((where) => where.and({ ...which, status: 'pending' }))
    .execute();
}

/** A test is sent first and stored afterwards, so its row begins as delivered or failed. */
export function insertTestDelivery(
  db: Db,
  { payload, ...ids }: { delivery_id: string; webhook_id: string; payload: EventPayload },
  { status, error }: PostResult,
): Promise<DeliveryRow> {
  return db
    .insertInto('webhook_deliveries')
    .values({
      ...ids,
      payload: JSON.stringify(payload),
      status: error ? 'failed' : 'delivered',
      attempts: 1,
      http_status: status,
      error,
    })
    .returningAll()
    .executeTakeFirstOrThrow();
}

/** The `seq` of the oldest delivery that still belongs to the webhook's history. */
async function oldestSeqInHistory(db: Db, webhookId: string): Promise<number> {
  const row = await db
    .selectFrom('webhook_deliveries')
    .select('seq')
    .where('webhook_id', '=', webhookId)
    .where('status', '!=', 'held')
    .orderBy('seq', 'desc')
    .offset(WEBHOOK_LIMITS.keptDeliveries - 1)
    .limit(1)
    .executeTakeFirst();
  return row?.seq ?? 0;
}

/** Newest first. */
export async function findDeliveryHistory(
  db: Db,
  webhookId: string,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<DeliveryRow[]> {
  return db
    .selectFrom('webhook_deliveries')
    .selectAll()
    .where('webhook_id', '=', webhookId)
    .where('status', '!=', 'held')
    .where('seq', '>=', await oldestSeqInHistory(db, webhookId))
    .$if(cursor !== undefined, (query) => query.where('seq', '<', Number(cursor)))
    .orderBy('seq', 'desc')
    .limit(limit)
    .execute();
}

/** A delivery that is still being retried stays, however old it is. */
export async function trimHistory(db: Db, webhookId: string): Promise<void> {
  await db
    .deleteFrom('webhook_deliveries')
    .where('webhook_id', '=', webhookId)
    .where('due_at', 'is', null)
    .where('seq', '<', await oldestSeqInHistory(db, webhookId))
    .execute();
}

export async function deleteDelivery(db: Db, id: string): Promise<void> {
  await db.deleteFrom('webhook_deliveries').where('delivery_id', '=', id).execute();
}

export async function deleteDeliveriesOfWebhook(db: Db, webhookId: string): Promise<void> {
  await db.deleteFrom('webhook_deliveries').where('webhook_id', '=', webhookId).execute();
}

export async function deleteTaskUrlDeliveries(db: Db, { task_id }: Pick<DeliveryRow, 'task_id'>): Promise<void> {
  await db.deleteFrom('webhook_deliveries').where('task_id', '=', task_id).where('webhook_id', 'is', null).execute();
}

/** A deleted task's name, result and warnings leave the subscriptions' histories, and what is still to be sent. */
export async function forgetTaskInDeliveries(transaction: Db, taskId: string): Promise<void> {
  const deliveries = await transaction
    .selectFrom('webhook_deliveries')
    .select(['delivery_id', 'payload'])
    .where('task_id', '=', taskId)
    .where('webhook_id', 'is not', null)
    .execute();
  for (const { delivery_id, payload } of deliveries) {
    await transaction
      .updateTable('webhook_deliveries')
      .set({ payload: JSON.stringify({ ...payload, summary: 'The task was deleted.', warnings: undefined }) })
      .where('delivery_id', '=', delivery_id)
      .execute();
  }
}
