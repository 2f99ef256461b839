import { z } from 'zod';
import * as field from './fields.js';
import { STATUSES } from './statuses.js';
import { closedObject } from './validation.js';

/** Notified when the queue is paused or resumed, and when tasks are cancelled by a filter. */
export const QUEUE_TOPIC = 'queue';

export const pauseRequestSchema = closedObject({
  reason: field.label(200).nullish().describe('Every key can read it, and each waiting task shows it'),
});

export const queueStatusSchema = z.object({
  paused: z.boolean(),
  paused_at: z.iso.datetime().nullable(),
  paused_by: z.string().nullable().describe('The name of the API key'),
  reason: z.string().nullable(),
  drained: z.boolean().describe('Whether the queue is paused and no task has a slot'),
  waiting: z.int().describe('The tasks that wait for a slot'),
  running: z.int().describe('The tasks that have a slot. Their agents are starting, running or stopping'),
  running_tasks: z
    .array(z.object({ task_id: z.string(), name: z.string(), status: z.enum(STATUSES), needs_input: z.boolean() }))
    .describe('The 20 oldest of those'),
  max_concurrent: z.int(),
  max_queued: z.int(),
});

export type QueueStatus = z.infer<typeof queueStatusSchema>;
