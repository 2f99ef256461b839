import { z } from 'zod';
import { checkSchema } from './diagnoses.js';

export const livenessSchema = z.object({ status: z.literal('ok') });

export const readinessSchema = z.object({
  status: z.enum(['ok', 'degraded', 'unavailable']),
  error: z.string().optional().describe('Names the parts that are down'),
  code: z.literal('unavailable').optional(),
  checks: z.record(z.string(), checkSchema).describe('Only a caller with a key gets the causes'),
});
