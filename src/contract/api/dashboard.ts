import { z } from 'zod';
import { ROLES } from './api-keys.js';
import { REASONS, type Reason, type Status } from './statuses.js';

export const LIVE_TOPICS = ['sessions', 'triggers', 'webhooks', 'registry', 'queue'] as const;

/** What `GET /api/v1/events` sends. An event says what to read again; it may repeat, and none is replayed. */
export type LiveEvent =
  /** The record changed. `status` is null once the task is deleted. */
  | { type: 'task'; task_id: string; status: Status | null; reason: Reason | null; needs_input: boolean }
  /** The task's own events have grown. */
  | { type: 'output'; task_id: string; event_count: number }
  | { type: 'changed'; topic: (typeof LIVE_TOPICS)[number] }
  /** Anything may have changed. */
  | { type: 'sync' };

export const viewerSchema = z.object({ name: z.string(), role: z.enum(ROLES), version: z.string() });

export const workloadSchema = z.object({
  queued: z.int(),
  running: z.int().describe('With those that are starting, or parked'),
  parked: z.int().describe('Those that wait for a person without a pod or a slot'),
  needs_input: z.int(),
  questions: z
    .array(z.object({ task_id: z.string(), name: z.string(), text: z.string(), since: z.iso.datetime() }))
    .describe('Of the 10 oldest tasks that wait for a person, cut to 200 characters'),
});

export const OVERVIEW_RANGES = ['1h', '24h', '7d', '30d'] as const;
export type OverviewRange = (typeof OVERVIEW_RANGES)[number];

const endings = {
  completed: z.int(),
  failed: z.int(),
  timed_out: z.int(),
  cancelled: z.int(),
  cost_usd: z.number().nullable(),
  tokens_used: z.number().nullable(),
};
const starts = {
  start_p50_seconds: z.number().nullable().describe('From submitted to running'),
  start_p95_seconds: z.number().nullable(),
};

export const overviewSchema = z.object({
  since: z.iso.datetime().describe("The period's start, which cuts the first bucket short"),
  bucket_seconds: z.int(),
  totals: z.object({ ...endings, ...starts }),
  internal: z
    .object(endings)
    .describe("Longhaul's own summaries and checks. Of the other figures, only 'queue_depth' counts them"),
  buckets: z.array(
    z.object({
      at: z.iso.datetime(),
      ...endings,
      ...starts,
      queue_depth: z.int().describe('The most tasks at once that waited over a second for their first launch'),
    }),
  ),
  agents: z.array(z.object({ agent: z.string().nullable(), ...endings })).describe('The 10 busiest'),
  failures: z.array(z.object({ reason: z.enum(REASONS), count: z.int() })).describe('The commonest first'),
});

export const serviceHealthSchema = z.object({
  status: z.enum(['healthy', 'unhealthy', 'unchecked']),
  error: z.string().nullable(),
});

export type Viewer = z.infer<typeof viewerSchema>;
export type Workload = z.infer<typeof workloadSchema>;
export type Overview = z.infer<typeof overviewSchema>;
export type Endings = z.infer<z.ZodObject<typeof endings>>;
export type Starts = z.infer<z.ZodObject<typeof starts>>;
export type ServiceHealth = z.infer<typeof serviceHealthSchema>;
