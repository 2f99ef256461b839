import { z } from 'zod';

/** The brief that Longhaul assembles. It only documents the route, which sends the stored bytes. */
export const briefSchema = z
  .looseObject({
    task_id: z.string(),
    task_name: z.string(),
    agent: z.string().nullable(),
    system_prompt: z.string().nullable(),
    skills: z.array(z.looseObject({ slug: z.string(), instructions: z.string() })),
    configs: z.array(z.looseObject({ slug: z.string(), content: z.unknown() })),
    instructions: z.string(),
    context: z.string(),
  })
  .partial()
  .describe('A brief that a controller stored may have any other fields');
