// Questions about an attempt's phase. store/lifecycle.ts lists the phases.
import type { AttemptRow } from '../../platform/db/tables/attempts.js';

/** False once an earlier try has launched the attempt, and once it is too late to launch it. */
export function needsLaunch({ launched, reason, stopped }: AttemptRow): boolean {
  return !launched && reason === null && !stopped;
}

export function hasStarted({ started_at }: AttemptRow): boolean {
  return started_at !== null;
}

/** Whether the attempt's work is over. Its processes may still live. */
export function isClosed({ completed_at }: Pick<AttemptRow, 'completed_at'>): boolean {
  return completed_at !== null;
}

/** Whether the workflow has recorded why the attempt ended. */
export function hasEnding({ reason }: AttemptRow): boolean {
  return reason !== null;
}
