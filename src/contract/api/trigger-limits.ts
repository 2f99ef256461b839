// These stand apart from the schemas, so that the dashboard can use them without loading zod.
import { KIB, MIB } from './limits.js';

export const TRIGGER_LIMITS = {
  promptBytes: 64 * KIB,
  timerSeconds: 366 * 86_400,
  active: 10_000,
  bodyBytes: MIB,
  /** These two are for each reusable fire URL. */
  runsPerMinute: 60,
  activeRuns: 500,
} as const;

/** The input file in which a task gets the body of the POST that fired its trigger. */
export const BODY_FILE_NAME = 'request-body';
