import { z } from 'zod';
import { byteLength, isObject } from '../../lib/text.js';
import { fileIds, runnerFields, uuid } from './agent-options.js';
import * as field from './fields.js';
import { LIMITS } from './limits.js';
import { closedObject, validate, withoutNulls } from './validation.js';

/** The request's fields for which an agent definition may hold defaults. */
export const defaultableFields = {
  skills: field.slugs.optional(),
  configs: field.slugs.optional(),
  secrets: field.slugs.optional().describe('Each becomes an environment variable, named in upper case'),
  tags: z.array(field.label(100)).max(LIMITS.listItems).optional(),
  timeout_seconds: field.seconds.optional().describe('The limit on running; default 3600'),
  start_timeout_seconds: field.seconds
    .optional()
    .describe('The limit from launch to check-in; default 300, and in a pod 900 with the wait for a node'),
  priority: z.int().min(1).max(5).optional().describe('1 starts first; default 3'),
  retry: field.retry.optional(),
  retry_on_oom: closedObject({ factor: z.number().gt(1).max(16).default(2), max_memory: field.memory }).optional(),
  command: field.command.optional(),
  runtime_target: closedObject({
    type: z.enum(['local', 'k8s']).nullish(),
    namespace: field.dnsLabel.nullish(),
  }).optional(),
  resources: field.resources.optional(),
  env: field.env.optional(),
  ports: field.ports.optional(),
  internet_access: z.boolean().optional().describe("false selects the chart's policy that closes the internet"),
  ...runnerFields,
};

const briefKey = field
  .label(500)
  .refine(
    (key) => /^briefs\/[^\\\p{Cc}]+$/u.test(key) && key.split('/').every((part) => !/^\.{0,2}$/.test(part)),
    "must be an object key under 'briefs/', with no empty, '.' or '..' part",
  );

const requestFields = {
  agent: field.slug.optional(),
  agent_version: z.int().min(1).max(1e9).optional(),
  instructions: z.string().optional(),
  context: z.string().optional(),
  name: field.label(200).optional(),
  metadata: field.jsonObject(LIMITS.metadataBytes).optional(),
  task_id: uuid.optional(),
  session_id: uuid.optional().describe('Continue this session'),
  input_file_ids: fileIds.optional(),
  webhook_url: field.httpUrl.optional(),
  force: z.boolean().optional().describe('Run although an equal task would be returned as a duplicate'),
  queue: z.boolean().optional().describe('false: refuse the task unless it can start now'),
  agent_image: field.image.optional(),
  brief_key: briefKey.optional(),
  callback_url: field.httpUrl.optional(),
  callback_token: z
    .string()
    .regex(/^[!-~]{1,4096}$/, 'must be 1 to 4096 printable ASCII characters, without spaces')
    .optional(),
  ...defaultableFields,
};

export const taskRequestSchema = closedObject(requestFields).superRefine((request, context) => {
  const addIssue = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message });
  if (!request.agent && !request.agent_image && !request.command && !request.session_id) {
    addIssue([], "'agent' is a required property, unless 'agent_image' or 'command' is given");
  }
  if (request.agent_version && !request.agent) addIssue(['agent_version'], "needs 'agent'");
  if (request.callback_token && !request.callback_url) addIssue(['callback_token'], "needs 'callback_url'");
  if (byteLength(request.instructions ?? '') + byteLength(request.context ?? '') > LIMITS.textBytes) {
    addIssue(['instructions'], "must be at most 8 MiB together with 'context'");
  }
});

/** A task request as callers write it. */
export type TaskRequest = z.input<typeof taskRequestSchema>;
export type ParsedRequest = z.output<typeof taskRequestSchema>;

const MAY_BE_BLANK = ['brief_key', 'callback_url', 'callback_token', 'name', 'webhook_url'];

export function parseTaskRequest(value: unknown): ParsedRequest {
  const given = withoutNulls(value, requestFields);
  // Controllers send an empty string for these when they have none.
  if (isObject(given)) for (const key of MAY_BE_BLANK) if (given[key] === '') delete given[key];
  return validate(taskRequestSchema, given, 'task request');
}
