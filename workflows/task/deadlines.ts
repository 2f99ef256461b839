// When a task that waits for people runs out of time, as pure functions. Points in time are epoch milliseconds.
import { inputTimeoutEnding } from '../../src/contract/runner/exits.js';
import type { Ending, TaskPlan, Waits } from '../../src/contract/workflow/progress.js';
import type { Attempt } from './decide.js';

export interface Deadline {
  at: number;
  ending: Ending;
}

/** What is left of the time-out when the attempt starts. */
export function timeLeftMs({ timeoutSeconds }: TaskPlan, { usedMs = 0 }: Attempt): number {
  return timeoutSeconds * 1000 - usedMs;
}

/** Without `input_timeout_seconds`, the time-out runs on through every wait. */
export function deadlineOf(plan: TaskPlan, attempt: Attempt, startedAt: number, { pastMs, since }: Waits): Deadline {
  const { timeoutSeconds, inputTimeoutSeconds } = plan;
  const at = startedAt + timeLeftMs(plan, attempt);
  if (since === undefined) return { at: at + (inputTimeoutSeconds ? pastMs : 0), ending: { reason: 'timeout' } };
  if (inputTimeoutSeconds)
    return { at: since + inputTimeoutSeconds * 1000, ending: inputTimeoutEnding(inputTimeoutSeconds) };
  const error =
    `The task reached its time-out of ${timeoutSeconds} s while it waited for a person; ` +
    'set input_timeout_seconds, and such a wait does not count.';
  return { at, ending: { reason: 'timeout', error } };
}

/** The attempt that continues a parked one. It is no retry, and the wait for its slot does not count. */
export function attemptAfterAnswer(
  { inputTimeoutSeconds }: TaskPlan,
  parked: Attempt,
  startedAt: number,
  { pastMs, since, answeredAt }: Required<Waits>,
): Attempt {
  const countedMs = inputTimeoutSeconds ? since - startedAt - pastMs : answeredAt - startedAt;
  const usedMs = (parked.usedMs ?? 0) + Math.max(0, countedMs);
  return { ...parked, number: parked.number + 1, wasLaunched: false, usedMs };
}
