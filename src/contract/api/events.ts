import { z } from 'zod';
import { eventSchema } from '../runner/event-schema.js';

export const taskEventSchema = z.intersection(
  eventSchema,
  z.object({ id: z.int().describe('Counts from 1 across all attempts'), attempt: z.int(), at: z.iso.datetime() }),
);

export const eventPageSchema = z.object({
  events: z.array(taskEventSchema),
  next_after: z.int().nullable().describe("The 'after' of the next page; null on the last one"),
});
