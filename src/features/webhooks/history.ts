import type { DeliveryPage, EventPayload, WebhookDelivery } from '../../contract/api/webhooks.js';
import type { Db } from '../../platform/db/schema.js';
import type { DeliveryRow } from '../../platform/db/tables/webhooks.js';
import { findDeliveryHistory } from './delivery-store.js';

export function toDelivery(row: DeliveryRow): WebhookDelivery {
  const { delivery_id, task_id, attempts, http_status, error } = row;
  const { agent_name, trigger_id = null, event_type, summary } = row.payload as EventPayload;
  return {
    delivery_id,
    status: row.status === 'held' ? 'pending' : row.status,
    agent_name,
    task_id,
    trigger_id,
    event_type,
    summary,
    attempts,
    http_status,
    error,
    created_at: row.created_at.toISOString(),
    next_attempt_at: row.due_at?.toISOString() ?? null,
  };
}

export async function listDeliveries(
  db: Db,
  webhookId: string,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<DeliveryPage> {
  const rows = await findDeliveryHistory(db, webhookId, { limit: limit + 1, cursor });
  const page = rows.slice(0, limit);
  return { deliveries: page.map(toDelivery), next_cursor: rows.length > limit ? String(page.at(-1)?.seq) : null };
}
