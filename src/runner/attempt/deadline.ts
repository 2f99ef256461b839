import { inputTimeoutEnding } from '../../contract/runner/exits.js';
import type { Ending } from '../../contract/workflow/progress.js';
import { after } from '../../lib/timing.js';
import type { Attempt } from './attempt.js';

/** Enforces the task's time-out from its creation on, and `input_timeout_seconds` while the agent waits for a person. */
export class Deadline {
  /** Aborts when the work must stop, for a time-out or because the runner was terminated. */
  readonly stop: AbortSignal;
  private countdown = { endsAt: 0 };

  constructor(private readonly attempt: Attempt) {
    this.stop = AbortSignal.any([attempt.terminated, attempt.deadline.signal]);
    this.countDown(attempt.environment.settings.timeout_seconds * 1000, { reason: 'timeout' });
  }

  /** If the task bounds its waits, holds the time-out until the signal aborts. */
  waitForPerson(over: AbortSignal): void {
    const seconds = this.attempt.plan.options.input_timeout_seconds;
    if (!seconds) return;
    const leftMs = this.countdown.endsAt - Date.now();
    this.countDown(seconds * 1000, inputTimeoutEnding(seconds));
    over.addEventListener('abort', () => this.countDown(leftMs, { reason: 'timeout' }));
  }

  /** Replaces the countdown that is running. */
  private countDown(milliseconds: number, ending: Ending): void {
    const { terminated, deadline } = this.attempt;
    const countdown = (this.countdown = { endsAt: Date.now() + milliseconds });
    after(Math.max(0, milliseconds), () => {
      if (this.countdown === countdown && !terminated.aborted) deadline.abort(ending);
    });
  }
}
