import { z } from 'zod';
import { PHASES } from './phases.js';

const phase = z.enum(PHASES);

const phaseTimingSchema = z.object({
  phase,
  attempt: z.int().describe("For 'queue', the attempt that is waited for"),
  started_at: z.iso.datetime(),
  ended_at: z.iso.datetime().nullable().describe('Null while the phase goes on'),
  seconds: z.number().describe('So far, while the phase goes on'),
});

export const taskTimingsSchema = z.object({
  task_id: z.string(),
  trace_id: z.string().nullable().describe('Null if tracing is off and the caller gave no trace context'),
  phases: z.array(phaseTimingSchema).describe('In order of time. They never overlap, and a phase can come again'),
  totals: z.partialRecord(phase, z.number()).describe('The seconds of each phase, over all attempts'),
});

export type PhaseTiming = z.infer<typeof phaseTimingSchema>;
export type TaskTimings = z.infer<typeof taskTimingsSchema>;
