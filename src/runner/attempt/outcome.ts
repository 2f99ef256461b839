import type { Reason } from '../../contract/api/statuses.js';
import type { Ending } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { AttemptFailure } from './failure.js';
import { SIGTERM_EXIT_CODE, type StopSignals } from './stop-signals.js';

export interface Outcome {
  /** Absent when the runner was terminated, since only the workflow knows why. */
  ending?: Ending;
  resultText?: string;
  metadata?: Record<string, unknown>;
}

/** The ending of work that was stopped: a timeout, or none if the runner was terminated. */
export function endingForStop({ deadline }: StopSignals): Ending | undefined {
  return deadline.signal.reason as Ending | undefined;
}

export function endingForError(signals: StopSignals, error: unknown): Ending | undefined {
  // After a stop, the error is only a consequence of it.
  if (signals.deadline.signal.aborted || signals.terminated.aborted) return endingForStop(signals);
  if (error instanceof AttemptFailure) return { reason: error.reason, error: error.message };
  return { reason: 'workspace_failed', error: `The workspace cannot be used: ${describeError(error)}` };
}

/** Turns a success into a failure if there is an error. Any other ending keeps its own reason. */
export function failIfError(ending: Ending | undefined, reason: Reason, error: string | undefined): Ending | undefined {
  return error && ending?.reason === 'agent_done' ? { ...ending, reason, error } : ending;
}

export function exitCodeFor({ ending }: Outcome): number {
  if (!ending) return SIGTERM_EXIT_CODE;
  return ending.reason === 'agent_done' ? 0 : ending.exitCode || 1;
}
