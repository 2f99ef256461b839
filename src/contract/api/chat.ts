import { z } from 'zod';

/** Names the session to continue in a request, and the session in an answer. */
export const SESSION_HEADER = 'longhaul-session-id';
export const TASK_HEADER = 'longhaul-task-id';

const part = z.looseObject({ type: z.string().optional(), text: z.string().optional() });

const message = z.looseObject({
  role: z.enum(['system', 'developer', 'user', 'assistant', 'tool', 'function']),
  content: z
    .union(
      [z.string(), z.array(z.union([part, z.string()], "must be a string, or an object whose 'text' is one"))],
      'must be a string or a list of parts',
    )
    .nullish(),
});

/** Any other field, such as `tools` or `temperature`, is accepted and ignored. */
export const chatRequestSchema = z.looseObject({
  model: z.string().min(1).max(300).describe('An agent, or `agent/model`'),
  messages: z.array(message).min(1).max(10_000),
  stream: z
    .boolean()
    .nullish()
    .describe('Default: true for curl and wget, or if the Accept header asks for text/event-stream'),
  stream_options: z.looseObject({ include_usage: z.boolean().nullish() }).nullish(),
});

const usageSchema = z.object({ prompt_tokens: z.int(), completion_tokens: z.int(), total_tokens: z.int() });
const finishReason = z.enum(['stop', 'length']);

export const completionSchema = z.object({
  id: z.string(),
  object: z.literal('chat.completion'),
  created: z.int(),
  model: z.string(),
  choices: z.array(
    z.object({
      index: z.int(),
      message: z.object({ role: z.literal('assistant'), content: z.string(), refusal: z.null() }),
      logprobs: z.null(),
      finish_reason: finishReason,
    }),
  ),
  usage: usageSchema,
});

export const modelSchema = z.object({
  id: z.string(),
  object: z.literal('model'),
  created: z.int(),
  owned_by: z.string(),
});
export const modelListSchema = z.object({ object: z.literal('list'), data: z.array(modelSchema) });

export const chatErrorSchema = z.object({
  error: z.object({ message: z.string(), type: z.string(), param: z.string().nullable(), code: z.string().nullable() }),
});

export type ChatRequest = z.infer<typeof chatRequestSchema>;
export type ChatMessage = z.infer<typeof message>;
export type ChatUsage = z.infer<typeof usageSchema>;
export type FinishReason = z.infer<typeof finishReason>;
export type Completion = z.infer<typeof completionSchema>;
export type Model = z.infer<typeof modelSchema>;
export type ChatErrorBody = z.infer<typeof chatErrorSchema>;
