import type { Generated, Selectable } from 'kysely';
import type {
  EventPayload,
  TaskPayload,
  WebhookDelivery,
  WebhookEvent,
  WebhookPlatform,
} from '../../../contract/api/webhooks.js';
import type { Json, OptionalJson } from './columns.js';

export interface WebhooksTable {
  webhook_id: string;
  slug: string | null;
  name: string;
  platform: WebhookPlatform;
  sealed_url: string;
  masked_url: string;
  sealed_secret: string;
  events: Json<WebhookEvent[]>;
  agent_filter: OptionalJson<string | string[]>;
  enabled: boolean;
  auto_disabled: Generated<boolean>;
  consecutive_failures: Generated<number>;
  idle_threshold_seconds: number;
  low_confidence_only: boolean;
  created_at: Generated<Date>;
}

export interface WebhookDeliveriesTable {
  delivery_id: Generated<string>;
  seq: Generated<number>;
  /** Null for a task's own `webhook_url`. Those rows are removed once the task's ending is settled. */
  webhook_id: string | null;
  task_id: string | null;
  question_id: string | null;
  payload: Json<EventPayload | TaskPayload>;
  /** A `held` delivery is about a question, and is sent only if that is still open after the idle threshold. */
  status: WebhookDelivery['status'] | 'held';
  attempts: Generated<number>;
  http_status: number | null;
  error: string | null;
  created_at: Generated<Date>;
  /** The next attempt; null once there will be none. */
  due_at: Date | null;
  /** When its workflow was last known to be running. */
  started_at: Date | null;
}

export type WebhookRow = Selectable<WebhooksTable>;
export type DeliveryRow = Selectable<WebhookDeliveriesTable>;
