import { z } from 'zod';
import { REASONS, STATUSES } from './statuses.js';
import { workspaceOutcomeSchema } from './workspace.js';

const time = z.iso.datetime();
const reason = z.enum(REASONS).nullable();
const object = z.record(z.string(), z.unknown());

const attemptSchema = z.object({
  attempt: z.int(),
  reason,
  error: z.string().nullable(),
  exit_code: z.int().nullable(),
  memory: z.string().nullable(),
  warm_start: z.boolean(),
  parked: z.boolean().describe('It was stopped to wait for a person. It has no reason, and does not count as a try'),
  launched_at: time,
  started_at: time.nullable(),
  completed_at: time.nullable(),
});

export const taskRecordSchema = z.object({
  task_id: z.string(),
  name: z.string(),
  agent: z.string().nullable(),
  agent_version: z.int().nullable(),
  agent_type: z
    .string()
    .describe("The type of agent that ran it, such as 'claude' or 'shell'; 'custom' for a plain program"),
  status: z.enum(STATUSES),
  reason,
  message: z.string().nullable().describe('Why the task waits, in words'),
  needs_input: z.boolean(),
  question: z
    .object({
      question_id: z.string(),
      kind: z.enum(['permission', 'question']),
      text: z.string(),
      options: z.array(z.string()),
      descriptions: z.array(z.string()).describe('One for each option; empty where it has none'),
      multi_select: z.boolean().describe('Whether an answer may have several choices'),
      call_id: z.string().nullable().describe('Names the tool_call event that a permission is for, or that asks'),
      since: time,
    })
    .nullable()
    .describe('What the agent waits for a person to answer'),
  parked: z.boolean().describe('Whether it waits for that answer without a pod or a slot'),
  attempt: z.int().describe('The latest attempt; 0 before the first launch'),
  attempts: z.array(attemptSchema),
  warm_start: z.boolean().describe('Whether the latest attempt took a pod from a warm pool'),
  priority: z.int(),
  created_by: z.string().nullable().describe('The name of the API key; null for a direct Temporal start'),
  cancelled_by: z
    .string()
    .nullable()
    .describe("The name of the API key, or '(temporal)', '(trigger)', '(hang-up)' or '(callback)'; null if unknown"),
  created_at: time,
  started_at: time.nullable(),
  completed_at: time.nullable(),
  duration_seconds: z.number().nullable(),
  exit_code: z.int().nullable(),
  error: z.string().nullable(),
  result_key: z.string().nullable(),
  result_metadata: object.nullable(),
  result_text: z.string().nullable(),
  warnings: z.array(z.string()).describe('What the status does not tell, such as work that is not in the patch'),
  workspace: z
    .object({ repo: z.string(), ...workspaceOutcomeSchema.shape })
    .nullable()
    .describe("Null without a repository. All but 'repo' is null until the agent has ended"),
  model: z.string().nullable().describe('The model that the CLI reported, or else the one that was asked for'),
  tokens_used: z.number().nullable(),
  cost_usd: z.number().nullable(),
  log_stream: z.string().nullable(),
  brief_key: z.string().nullable(),
  session_id: z.string().nullable(),
  metadata: object,
  tags: z.array(z.string()),
  workflow_id: z.string(),
  temporal_url: z.string().nullable().describe("The task's page in Temporal's UI. Null for a key of the role 'read'"),
});

export const submissionSchema = taskRecordSchema.extend({ deduplicated: z.boolean() });
export const taskPageSchema = z.object({
  tasks: z.array(taskRecordSchema),
  next_cursor: z.string().nullable(),
  previous_cursor: z
    .string()
    .nullable()
    .optional()
    .describe("For the page before. Null if that is the first page, or if there is none. A session's list lacks it"),
});

export type AttemptRecord = z.infer<typeof attemptSchema>;
export type TaskRecord = z.infer<typeof taskRecordSchema>;
/** What a task's workflow returns. `deduplicated` marks the record of an earlier run's task. */
export type TaskResult = TaskRecord & { deduplicated?: true };
export type Submission = z.infer<typeof submissionSchema>;
export type TaskPage = z.infer<typeof taskPageSchema>;
