import { after } from '../../lib/timing.js';

export const SIGTERM_EXIT_CODE = 143;

// After the agent's grace period, the runner saves the work and then reports. Both must fit in
// RUNNER_EXTRA_GRACE_SECONDS, after which the runtime kills it.
const SAVE_TIMEOUT_MS = 2500;
const REPORT_TIMEOUT_MS = 1500;

export interface StopSignals {
  /** Aborts at SIGTERM or SIGINT. Only the workflow knows the reason, so the runner reports no ending. */
  terminated: AbortSignal;
  /** Aborts at the task's timeout, which the runner enforces itself in case Longhaul is down. Its reason is the ending. */
  deadline: AbortController;
  /** After either of those, aborts when the time for saving the work is up. */
  saveDeadline: AbortSignal;
  /** Aborts a little later, when the time for reporting is up. */
  reportDeadline: AbortSignal;
}

export function createStopSignals(graceMs: number): StopSignals {
  const [terminated, deadline] = [new AbortController(), new AbortController()];
  const [save, report] = [new AbortController(), new AbortController()];
  for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, () => terminated.abort());
  for (const { signal } of [terminated, deadline]) {
    signal.addEventListener('abort', () => {
      after(graceMs + SAVE_TIMEOUT_MS, () => save.abort());
      after(graceMs + SAVE_TIMEOUT_MS + REPORT_TIMEOUT_MS, () => report.abort());
    });
  }
  return { terminated: terminated.signal, deadline, saveDeadline: save.signal, reportDeadline: report.signal };
}
