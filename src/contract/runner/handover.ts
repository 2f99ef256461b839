import { z } from 'zod';
import * as field from '../api/fields.js';
import { LIMITS } from '../api/limits.js';

const text = z.string().max(LIMITS.questionCharacters);

const askedSchema = z.object({
  kind: z.enum(['permission', 'question']),
  text,
  digest: z.string().max(64).describe('Recognises the same call or question in another attempt'),
});

const answeredSchema = askedSchema.extend({
  answer: z.object({ decision: z.enum(['allow', 'deny']), text: z.string().optional() }),
});

/** What an attempt that may be parked leaves to the next one, beside its checkpoint. Frozen: it is stored as JSON. */
export const handoverSchema = z.object({
  question_id: field.label(300),
  asked: askedSchema,
  answered: z.array(answeredSchema).max(LIMITS.listItems).describe('The answers that the agent has not used yet'),
  folders: z.array(text).max(LIMITS.listItems).describe('The paths in those texts that differ between attempts'),
  denied: z.array(text).max(LIMITS.listItems),
  unread: z.array(z.string()).max(LIMITS.listItems).describe('What people wrote that waited for the next turn'),
  auto_accepts: z.int().min(0),
  will_wake: z.boolean(),
});

export type Asked = z.infer<typeof askedSchema>;
export type Answered = z.infer<typeof answeredSchema>;
export type Handover = z.infer<typeof handoverSchema>;
