import { z } from 'zod';
import * as field from '../api/fields.js';
import { LIMITS } from '../api/limits.js';
import { maxBytes } from '../api/sizes.js';
import { closedObject } from '../api/validation.js';
import { workspaceOutcomeSchema } from '../api/workspace.js';
import type { AgentEvent } from './events.js';

const id = field.label(300);
const text = z.string();
const options = z.array(text.max(LIMITS.questionCharacters)).max(LIMITS.listItems);
const amount = z.number().min(0).max(1e15).nullable();
const decision = z.enum(['allow', 'deny']);
const commandOutcome = {
  command: text,
  passed: z.boolean(),
  exit_code: z.int(),
  duration_seconds: z.number().min(0),
  output: text,
};
const of = <Type extends string, Shape extends z.ZodRawShape>(
  type: Type,
  shape: Shape,
): z.ZodObject<Shape & { type: z.ZodLiteral<Type> }> => z.object({ ...shape, type: z.literal(type) });

export const eventSchema: z.ZodType<AgentEvent> = z.discriminatedUnion('type', [
  of('message', { role: z.enum(['user', 'assistant']), text }),
  of('text_delta', { text }),
  of('tool_call', { call_id: id, name: id, input: z.unknown() }),
  of('tool_result', { call_id: id, output: text, is_error: z.boolean() }),
  of('usage', { input_tokens: amount, output_tokens: amount, cost_usd: amount }),
  of('question', {
    question_id: id,
    kind: z.enum(['permission', 'question']),
    text: text.max(LIMITS.questionCharacters),
    options,
    descriptions: options.optional(),
    multi_select: z.boolean().optional(),
    call_id: id.optional(),
  }),
  of('answer', {
    question_id: id,
    by: z.enum(['person', 'auto_accept', 'nobody']),
    decision: decision.optional(),
    text: text.optional(),
  }),
  of('result', { text, is_error: z.boolean() }),
  of('checklist', { items: z.array(z.object({ text, status: z.enum(['pending', 'in_progress', 'completed']) })) }),
  of('note', { text }),
  of('low_confidence', { text }),
  of('commit', { sha: z.string().regex(/^[0-9a-f]{40,64}$/), subject: text }),
  of('setup', commandOutcome),
  of('verify', { round: z.int().min(1), max_rounds: z.int().min(1), ...commandOutcome }),
  of('workspace', workspaceOutcomeSchema.shape),
  of('model', { name: id }),
  of('warning', { text }),
  of('notice', { text }),
]);

export const eventBatchSchema = closedObject({
  offset: z.int().min(0).describe("How many of this attempt's events came before these"),
  events: z.array(eventSchema).max(LIMITS.eventsPerBatch),
});

export const inputSchema = closedObject({
  decision: decision.optional(),
  text: z
    .string()
    .check(maxBytes(LIMITS.eventTextCharacters, 'must be at most 256 KiB'))
    .refine((value) => value.trim() !== '', 'must not be empty')
    .optional(),
  choices: options.min(1).optional().describe("Options of the open question; several only if it has 'multi_select'"),
  question_id: id.optional().describe('Refuse the answer unless this is still the open question'),
}).refine((input) => input.decision ?? input.text ?? input.choices, "needs 'decision' or 'text', or 'choices'");
