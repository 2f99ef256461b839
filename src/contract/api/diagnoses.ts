import { z } from 'zod';

export const checkSchema = z.object({
  ok: z.boolean(),
  error: z.string().optional().describe('What is wrong, and the cure.'),
  note: z.string().optional().describe('What a check that passed has found, or could not try.'),
});

export const diagnosisSchema = z.object({
  diagnosis_id: z.string(),
  done: z.boolean(),
  checks: z.record(z.string(), checkSchema).describe('Empty until the diagnosis is done.'),
});

export type Check = z.infer<typeof checkSchema>;
export type Checks = Record<string, Check>;
export type Diagnosis = z.infer<typeof diagnosisSchema>;
