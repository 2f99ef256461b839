import { z } from 'zod';
import { taskRequestSchema } from './request.js';

/** Stands for a value that may be secret. */
export const HIDDEN = '***';

const versions = z.record(z.string(), z.int());

export const resolvedRequestSchema = z
  .object({
    ...taskRequestSchema.shape,
    skill_versions: versions,
    config_versions: versions,
    system_prompt: z.string().optional().describe("The agent's"),
    reference_file_ids: z.array(z.string()).optional().describe("The agent's"),
    dependencies: z.array(z.string()).describe('The services of the agent and its tier'),
  })
  .describe('A request merged with its session, its agent and the defaults. Stars stand for what may be secret');

export type ResolvedRequest = z.output<typeof resolvedRequestSchema>;
