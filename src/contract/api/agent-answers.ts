// What the API answers to an agent's own calls.
import { z } from 'zod';

export const acknowledgementSchema = z.object({ status: z.literal('ok') });
export const callbackAnswerSchema = acknowledgementSchema.extend({ task_guid: z.string() });
export const checkInAnswerSchema = z.object({ brief_url: z.string(), brief_sha256: z.string() });

export const inboxSchema = z.object({
  messages: z.array(
    z.object({
      id: z.int(),
      question_id: z.string().nullable().describe('Null for a message that answers no question'),
      decision: z.enum(['allow', 'deny']).optional(),
      text: z.string().optional(),
    }),
  ),
});
