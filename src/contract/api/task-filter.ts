// The filters of the task list, and the request that cancels the tasks which match them.
import { z } from 'zod';
import { uuid } from './agent-options.js';
import * as field from './fields.js';
import { idPrefix } from './id-prefix.js';
import { LIMITS } from './limits.js';
import { taskRecordSchema } from './record.js';
import { ACTIVE_STATUSES, REASONS, STATUSES } from './statuses.js';
import { closedObject } from './validation.js';

const workflowId = field.label(LIMITS.workflowIdCharacters);

/** A shorter search, such as a pull request's number, would match ids by chance. */
export const MIN_SEARCHED_ID_CHARACTERS = 6;

const search = z
  .string()
  .trim()
  .pipe(workflowId)
  .describe(
    `A part of the name in any letter case, ${MIN_SEARCHED_ID_CHARACTERS} or more characters from the start of the id, or a whole workflow id`,
  );

export const taskFilterFields = {
  status: z.enum([...STATUSES, 'active', 'failed_or_timed_out']).optional(),
  needs_input: z.boolean().optional().describe('Whether the agent waits for a person'),
  reason: z.enum(REASONS).optional(),
  ended_since: z.iso.datetime({ offset: true, error: 'must be a time such as 2026-01-31T09:00:00Z' }).optional(),
  internal: z.boolean().optional().describe("Whether it is Longhaul's own: a session's summary or a trigger's check"),
  agent: field.slug.optional(),
  session_id: uuid.optional(),
  tag: field.label(100).optional().describe('One whole tag, in any letter case'),
  id_prefix: idPrefix.optional(),
  workflow_id: workflowId.optional(),
  q: search.optional(),
};

export const taskCountSchema = z.object({ count: z.int() });

export const taskTagsSchema = z.object({
  tags: z.array(z.object({ tag: z.string(), count: z.int() })).describe('The commonest first'),
});

/** Unlike the list, this refuses a blank or null filter. One from an unset variable would widen the cancel. */
export const bulkCancelRequestSchema = closedObject({
  ...taskFilterFields,
  status: z.enum([...ACTIVE_STATUSES, 'active']).optional(),
  all: z.boolean().optional().describe('Needed if there is no filter'),
  dry_run: z.boolean().optional().describe('Only say what matches'),
  as_of: z
    .string()
    .regex(/^\d{1,15}$/, "must be the 'as_of' of an earlier answer")
    .optional()
    .describe('From an earlier answer. It leaves out the tasks that were submitted since'),
});

export const bulkCancelSchema = z.object({
  matched: z.int().describe('The active tasks that match, without those that are being cancelled already'),
  running: z.int().describe('How many of those have a slot'),
  cancelled: z.int().describe('How many this call cancelled; 0 in a dry run'),
  remaining: z.int().describe(`One call cancels at most ${LIMITS.cancelledTasks}. Repeat it while this is over 0`),
  tasks: z.array(taskRecordSchema).describe('The 10 newest that match, as they were before the call'),
  as_of: z.string(),
});

export type TaskFilter = z.infer<z.ZodObject<typeof taskFilterFields>>;
export type BulkCancelRequest = z.input<typeof bulkCancelRequestSchema>;
export type BulkCancel = z.infer<typeof bulkCancelSchema>;
export type TaskCount = z.infer<typeof taskCountSchema>;
export type TaskTags = z.infer<typeof taskTagsSchema>;
