import {
  WEBHOOK_LIMITS,
  type DeliveryPage,
  type EventPayload,
  type WebhookDelivery,
} from '../../contract/api/webhooks.js';
import type { Db } from '../../platform/db/schema.js';
import type { DeliveryRow } from '../../platform/db/tables/webhooks.js';

export function presentDelivery(row: DeliveryRow): WebhookDelivery {
  const { delivery_id, task_id, attempts, http_status, error } = row;
  const { agent_name, event_type, summary } = row.payload as EventPayload;
  return {
    delivery_id,
    status: row.status === 'held' ? 'pending' : row.status,
    agent_name,
    task_id,
    event_type,
    summary,
    attempts,
    http_status,
    error,
    created_at: row.created_at.toISOString(),
    next_attempt_at: row.due_at?.toISOString() ?? null,
  };
}

/** The place in history of the oldest delivery that is kept. */
async function oldestKept(db: Db, webhookId: string): Promise<number> {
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

export async function listDeliveries(
  db: Db,
  webhookId: string,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<DeliveryPage> {
  const rows = await db
    .selectFrom('webhook_deliveries')
    .selectAll()
    .where('webhook_id', '=', webhookId)
    .where('status', '!=', 'held')
    .where('seq', '>=', await oldestKept(db, webhookId))
    .$if(cursor !== undefined, (query) => query.where('seq', '<', Number(cursor)))
    .orderBy('seq', 'desc')
    .limit(limit + 1)
    .execute();
  const page = rows.slice(0, limit);
  return { deliveries: page.map(presentDelivery), next_cursor: rows.length > limit ? String(page.at(-1)?.seq) : null };
}

/** A delivery that is still being tried stays, however old. */
export async function trimHistory(db: Db, webhookId: string): Promise<void> {
  await db
    .deleteFrom('webhook_deliveries')
    .where('webhook_id', '=', webhookId)
    .where('due_at', 'is', null)
    .where('seq', '<', await oldestKept(db, webhookId))
    .execute();
}

/** All of a webhook's, or only the one that is named. */
export async function dropQueued(db: Db, webhookId: string, deliveryId?: string): Promise<void> {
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
