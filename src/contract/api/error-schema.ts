// Apart from errors.ts, which the client and the runner load without zod.
import { z } from 'zod';
import { API_ERRORS, type ApiErrorBody, type ApiErrorCode } from './errors.js';
import { entryUserSchema } from './registry-records.js';

const meanings = Object.entries(API_ERRORS).map(
  ([code, { status, meaning }]) => `- \`${code}\` (${status}): ${meaning}`,
);

export const errorSchema = z.object({
  error: z.string().describe('For people; its wording may change'),
  code: z.enum(Object.keys(API_ERRORS) as ApiErrorCode[]).describe(meanings.join('\n')),
  validation_errors: z.array(z.string()).optional(),
  used_by: z.array(entryUserSchema).optional().describe("With 'in_use', what still uses the registry entry"),
}) satisfies z.ZodType<ApiErrorBody>;
