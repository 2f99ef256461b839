import { z } from 'zod';
import { canonicalTimeZone } from '../../lib/time-zones.js';
import { runnerFields, uuid } from './agent-options.js';
import * as field from './fields.js';
import { MIB } from './limits.js';
import { maxBytes } from './sizes.js';
import { BODY_FILE_NAME, TRIGGER_LIMITS } from './trigger-limits.js';
import { blankAsAbsent, closedObject, validate, withoutNulls } from './validation.js';

const TRIGGER_MODES = ['timer', 'command', 'poll', 'schedule', 'webhook'] as const;
const ACTIVE_TRIGGER_STATUSES = ['waiting', 'fired', 'delivered'] as const;
export const TRIGGER_STATUSES = [...ACTIVE_TRIGGER_STATUSES, 'responded', 'completed', 'failed', 'cancelled'] as const;
/**
 * The rules for reading a schedule's `cron`. Schedules from 0.1 keep Temporal's rules, so their times do not change.
 */
const CRON_MEANINGS = ['cron', 'temporal'] as const;

export type CronMeaning = (typeof CRON_MEANINGS)[number];
export type TriggerMode = (typeof TRIGGER_MODES)[number];
export type TriggerStatus = (typeof TRIGGER_STATUSES)[number];

const isNotBlank = (text: string): boolean => text.trim() !== '';

const cron = field.label(200).refine((text) => !/TZ=/.test(text), "must name no time zone; use 'time_zone'");

const timeZone = field
  .label(100)
  .refine((name) => canonicalTimeZone(name) !== undefined, 'must be a time zone such as Europe/Paris')
  .overwrite((name) => canonicalTimeZone(name) ?? name);

const prompt = z
  .string()
  .check(maxBytes(TRIGGER_LIMITS.promptBytes, 'must be at most 64 KiB'))
  .refine(isNotBlank, 'must not be empty');

const conditionFields = {
  seconds: z.number().gt(0).max(TRIGGER_LIMITS.timerSeconds).optional().describe('Fire after this long'),
  command: field.execString
    .refine(isNotBlank, 'must not be empty')
    .optional()
    .describe('A script for sh; fire when it exits 0'),
  poll_interval: z.number().min(1).max(86_400).optional().describe('Run the command again after this many seconds'),
  timeout_seconds: field.seconds.optional().describe('Give the command up after this long; default 86400'),
};

const triggerFields = {
  prompt: prompt.optional().describe("Required, unless there is a 'task'"),
  session_id: uuid.optional().describe('Default: a new session'),
  agent: field.slug.optional().describe("For a new session; default: the named session's"),
  model: runnerFields.model,
  workspace: runnerFields.workspace,
  fallback: z.enum(['new_chat', 'none']).optional().describe('If the session cannot be continued; default new_chat'),
  name: field.label(200).optional(),
  ...conditionFields,
  slug: field.slug.optional().describe('A unique name, by which `longhaul apply` knows the trigger'),
  cron: cron.optional(),
  time_zone: timeZone.optional().describe('In any letter case; default UTC'),
  reusable: z.boolean().optional().describe('Each POST to the fire URL is a run, instead of only the first'),
  pass_body: z.boolean().optional().describe(`Give the POST's body to the agent as ~/task_files/${BODY_FILE_NAME}`),
  paused: z.boolean().optional().describe('For a schedule or a reusable trigger'),
  task: field.jsonObject(MIB).optional().describe('The task request that a schedule or a reusable trigger submits'),
};

const wakeFields = { wake_id: uuid.describe('A repeat returns the same trigger'), prompt, ...conditionFields };

/** Each field needs one of the listed ones. */
const NEEDS = {
  poll_interval: ['command'],
  timeout_seconds: ['command'],
  time_zone: ['cron'],
  task: ['cron', 'reusable'],
  paused: ['cron', 'reusable'],
};
const EXCLUDES = {
  seconds: ['command', 'cron'],
  command: ['cron'],
  reusable: ['seconds', 'command', 'cron'],
  pass_body: ['seconds', 'command', 'cron'],
  task: ['session_id', 'agent', 'model', 'workspace'],
};

function checkMode(request: Record<string, unknown>, context: z.RefinementCtx): void {
  const has = (name: string): boolean => request[name] !== undefined && request[name] !== false;
  const addIssue = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message });
  for (const [name, needed] of Object.entries(NEEDS))
    if (has(name) && !needed.some(has)) addIssue([name], `needs '${needed.join("' or '")}'`);
  for (const [name, others] of Object.entries(EXCLUDES))
    for (const other of others) if (has(name) && has(other)) addIssue([name], `cannot be given with '${other}'`);
  if (!has('prompt') && !has('task')) addIssue([], "'prompt' is a required property");
}

export const triggerRequestSchema = closedObject(triggerFields).superRefine(checkMode);
export const wakeRequestSchema = closedObject(wakeFields).superRefine(checkMode);
export const schedulePreviewQuery = closedObject({ cron, time_zone: blankAsAbsent(timeZone.default('UTC')) });

export type TriggerRequest = z.infer<typeof triggerRequestSchema>;
type WakeRequest = z.infer<typeof wakeRequestSchema>;

export function parseTriggerRequest(value: unknown): TriggerRequest {
  return validate(triggerRequestSchema, withoutNulls(value, triggerFields), 'trigger');
}

export function parseWakeRequest(value: unknown): WakeRequest {
  return validate(wakeRequestSchema, withoutNulls(value, wakeFields), 'wake-up');
}

export function modeOf(request: TriggerRequest): TriggerMode {
  if (request.seconds) return 'timer';
  if (request.command) return request.poll_interval ? 'poll' : 'command';
  return request.cron ? 'schedule' : 'webhook';
}

const text = z.string().nullable();
const time = z.iso.datetime().nullable();

const description = text.describe("A schedule's times in words; null where no words would be exact");
const nextTimes = z
  .array(z.iso.datetime({ offset: true }))
  .describe("A schedule's next three times, with the offset of its time zone");

const needsInput = z.boolean().describe("The trigger's task waits for a person");

const lastRunSchema = z.object({
  trigger_id: z.string(),
  status: z.enum(TRIGGER_STATUSES),
  needs_input: needsInput,
  message: text,
  error: text,
  fired_at: time,
});

export const triggerSchema = z.object({
  trigger_id: z.string(),
  slug: text,
  name: z.string(),
  mode: z.enum(TRIGGER_MODES),
  status: z
    .enum(TRIGGER_STATUSES)
    .describe('A schedule or a reusable trigger stays waiting; each of its runs is a trigger of its own'),
  needs_input: needsInput,
  message: text.describe('Why a fired trigger is not yet delivered, or a command cannot start'),
  warnings: z.array(z.string()).describe('What will make the trigger fail, such as a deleted agent'),
  prompt: z.string(),
  session_id: text.describe('The session that was asked for; once delivered, the one that got the prompt'),
  agent: text,
  model: text,
  fallback: z.enum(['new_chat', 'none']),
  fallback_used: z.boolean(),
  fallback_reason: text,
  seconds: z.number().nullable(),
  command: text,
  poll_interval: z.number().nullable(),
  checks: z.int().describe('How often the command was started'),
  check_task_id: text.describe("The task of the command's latest run"),
  cron: text,
  cron_meaning: z
    .enum(CRON_MEANINGS)
    .nullable()
    .describe("Whose rules a schedule's cron is read by; temporal if Longhaul 0.1 stored it"),
  time_zone: text,
  description,
  next_times: nextTimes,
  reusable: z.boolean(),
  pass_body: z.boolean(),
  body_file_id: text.describe("The upload that holds the POST's body"),
  paused: z.boolean(),
  schedule_id: text.describe('The schedule or the reusable trigger of which this is a run'),
  last_run: lastRunSchema.nullable(),
  fire_count: z.int(),
  fire_url: text.describe('Only in the answer that creates a webhook trigger, or reissues its URL'),
  next_at: time.describe('When a timer or a schedule fires, or a poll next runs its command'),
  expires_at: time.describe('When a command or a poll is given up'),
  task_id: text.describe('The task that carries the prompt'),
  response_text: text,
  error: text,
  created_by: text.describe('The name of the API key'),
  created_by_task_id: text.describe('The task whose agent arranged this wake-up'),
  cancelled_by: text.describe('The name of the API key that cancelled the trigger'),
  created_at: z.iso.datetime(),
  fired_at: time,
  delivered_at: time,
  ended_at: time,
});

export const triggerPageSchema = z.object({ triggers: z.array(triggerSchema), next_cursor: text });
export const triggerReceiptSchema = triggerSchema.pick({ trigger_id: true, mode: true, status: true });
export const schedulePreviewSchema = z.object({ description, time_zone: z.string(), next_times: nextTimes });

export type SchedulePreview = z.infer<typeof schedulePreviewSchema>;
export type LastRun = z.infer<typeof lastRunSchema>;
export type Trigger = z.infer<typeof triggerSchema>;
export type TriggerPage = z.infer<typeof triggerPageSchema>;
export interface TriggerQuery {
  status?: TriggerStatus | 'active' | 'history' | 'all';
  session_id?: string;
  schedule_id?: string;
  slug?: string;
  id_prefix?: string;
  limit?: number;
  cursor?: string;
}
