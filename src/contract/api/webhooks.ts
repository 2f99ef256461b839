import { z } from 'zod';
import * as field from './fields.js';
import { ENDED_STATUSES, type Reason, type Status } from './statuses.js';
import { closedObject } from './validation.js';

const WEBHOOK_PLATFORMS = ['slack', 'discord', 'generic'] as const;
const WEBHOOK_EVENTS = [...ENDED_STATUSES, 'needs_input', 'low_confidence', 'trigger_failed'] as const;

export type WebhookPlatform = (typeof WEBHOOK_PLATFORMS)[number];
export type WebhookEvent = (typeof WEBHOOK_EVENTS)[number];

export const WEBHOOK_LIMITS = {
  webhooks: 100,
  keptDeliveries: 200,
  failuresInARow: 10,
  summaryCharacters: 1000,
  lowConfidenceEventsPerTask: 10,
};

export const WEBHOOK_DEFAULTS = {
  platform: 'generic' as WebhookPlatform,
  events: [...WEBHOOK_EVENTS],
  agent_filter: null,
  enabled: true,
  idle_threshold_seconds: 300,
  low_confidence_only: false,
};

export const DELIVER_WEBHOOK = 'deliverWebhook';
/** The topic that is notified when any webhook or delivery changes. */
export const WEBHOOKS_TOPIC = 'webhooks';

const agentFilter = z.union([z.literal(''), field.slug, field.slugs], "must be an agent's name, or a list of them");

export const webhookRequestSchema = closedObject({
  name: field.label(100),
  slug: field.slug.nullish().describe('A unique name, by which `longhaul apply` knows the webhook'),
  platform: z.enum(WEBHOOK_PLATFORMS).optional().describe('Default generic'),
  url: field.httpUrl,
  events: z.array(z.enum(WEBHOOK_EVENTS)).min(1).max(100).optional().describe('Default: all'),
  agent_filter: agentFilter.nullish().describe("Only these agents' tasks; null or empty for all"),
  enabled: z.boolean().optional(),
  idle_threshold_seconds: z.int().min(0).max(86_400).optional().describe('The wait before needs_input; default 300'),
  low_confidence_only: z.boolean().optional().describe("Send low_confidence and nothing else, whatever 'events' says"),
});

/** A webhook in a file for `longhaul apply`, where its name defaults to its slug. */
export const webhookDefinitionSchema = webhookRequestSchema.partial({ name: true });

export const webhookChangeSchema = closedObject({
  ...webhookRequestSchema.partial().shape,
  rotate_secret: z.boolean().optional().describe('Make a new signing secret, and show it this once'),
});

export const webhookSchema = z.object({
  webhook_id: z.string(),
  slug: z.string().nullable(),
  name: z.string(),
  platform: z.enum(WEBHOOK_PLATFORMS),
  url: z.string().describe('Masked. Sent back in a change, it leaves the URL as it is'),
  events: z.array(z.enum(WEBHOOK_EVENTS)),
  agent_filter: z.union([z.string(), z.array(z.string())]).nullable(),
  enabled: z.boolean(),
  auto_disabled: z.boolean(),
  consecutive_failures: z.int(),
  idle_threshold_seconds: z.int(),
  low_confidence_only: z.boolean(),
  warnings: z.array(z.string()).describe('Such as an agent in the filter that does not exist'),
  etag: z.string().describe('For If-Match'),
  signing_secret: z.string().optional().describe('Only in the answer that makes it'),
  created_at: z.iso.datetime(),
});

export const deliverySchema = z.object({
  delivery_id: z.string(),
  status: z.enum(['pending', 'delivered', 'failed', 'dropped']),
  agent_name: z.string().nullable(),
  task_id: z.string().nullable(),
  trigger_id: z.string().nullable(),
  event_type: z.enum([...WEBHOOK_EVENTS, 'test']),
  summary: z.string(),
  attempts: z.int(),
  http_status: z.int().nullable(),
  error: z.string().nullable(),
  created_at: z.iso.datetime(),
  next_attempt_at: z.iso.datetime().nullable(),
});

export const webhookListSchema = z.object({ webhooks: z.array(webhookSchema) });
export const deliveryPageSchema = z.object({ deliveries: z.array(deliverySchema), next_cursor: z.string().nullable() });

export type WebhookRequest = z.infer<typeof webhookRequestSchema>;
export type WebhookChange = z.infer<typeof webhookChangeSchema>;
export type Webhook = z.infer<typeof webhookSchema>;
export type WebhookList = z.infer<typeof webhookListSchema>;
export type WebhookDelivery = z.infer<typeof deliverySchema>;
export type DeliveryPage = z.infer<typeof deliveryPageSchema>;

/** What a `generic` subscription is sent. */
export interface EventPayload {
  agent_name: string | null;
  session_id: string | null;
  task_id: string | null;
  /** These two are present only in `trigger_failed`. `schedule_id` is null unless the trigger is a run. */
  trigger_id?: string;
  schedule_id?: string | null;
  event_type: WebhookEvent | 'test';
  summary: string;
  /** Present only when the task ended with warnings. */
  warnings?: string[];
  timestamp: string;
  source: 'longhaul';
}

/** What a request's `webhook_url` is sent. */
export interface TaskPayload {
  task_id: string;
  session_id: string | null;
  status: Status;
  reason: Reason | null;
  started_at: string | null;
  completed_at: string | null;
  duration_seconds: number | null;
  /** Present only when the task ended with warnings. */
  warnings?: string[];
  source: 'longhaul';
}
