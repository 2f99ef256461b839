import { z } from 'zod';

export const taskInputsSchema = z.object({
  branch: z.string().nullable().describe("The branch, tag or commit that was asked for; null for the repository's own"),
  push_branch: z.string().nullable(),
  files: z.array(
    z.object({
      id: z.string(),
      folder: z.enum(['task_files', 'reference_files']).describe("The request's files, or the agent's"),
      name: z.string().nullable().describe('Null once the file has been deleted'),
      size_bytes: z.int().nullable(),
    }),
  ),
});

export type TaskInputSummary = z.infer<typeof taskInputsSchema>;
