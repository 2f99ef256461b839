import { OPTION_DEFAULTS } from '../../contract/api/option-defaults.js';
import type { Usage } from '../../contract/runner/events.js';
import type { Ending } from '../../contract/workflow/progress.js';
import type { Attempt } from '../attempt/attempt.js';

const STALL_CHECK_INTERVAL_MS = 500;

/** Detects an agent that has stalled or passed its budget. */
export class Watchdog {
  /** Aborts when the agent must be stopped. Its reason is the ending. */
  readonly exceeded = new AbortController();
  private readonly timer: NodeJS.Timeout | undefined;
  private lastActivityAt = Date.now();

  /** Silence does not count as a stall while `isWaiting` returns true. */
  constructor(
    private readonly attempt: Attempt,
    isWaiting: () => boolean,
  ) {
    // Scripts often work in silence, so they have no stall limit by default.
    const byDefault = attempt.environment.settings.type === 'shell' ? undefined : OPTION_DEFAULTS.stallTimeoutSeconds;
    const seconds = attempt.plan.options.stall_timeout_seconds ?? byDefault;
    attempt.events.onEvent = (event) => event.type === 'usage' && this.checkBudget(event);
    if (seconds === undefined) return;
    this.timer = setInterval(() => {
      if (isWaiting()) this.recordActivity();
      else if (Date.now() - this.lastActivityAt >= seconds * 1000) {
        const error = `The agent gave no output for ${seconds} s; raise stall_timeout_seconds if its steps take longer.`;
        this.stop({ reason: 'stalled', error });
      }
    }, STALL_CHECK_INTERVAL_MS);
  }

  get ending(): Ending | undefined {
    return this.exceeded.signal.reason as Ending | undefined;
  }

  recordActivity(): void {
    this.lastActivityAt = Date.now();
  }

  close(): void {
    clearInterval(this.timer);
  }

  private stop(ending: Ending): void {
    this.exceeded.abort(ending);
  }

  private checkBudget(usage: Usage): void {
    // Usage counts as activity, because Gemini's sub-agents spend tokens without any output.
    this.recordActivity();
    const { options, spent } = this.attempt.plan;
    const tokens = spent.tokens + (usage.input_tokens ?? 0) + (usage.output_tokens ?? 0);
    const cost = spent.cost_usd + (usage.cost_usd ?? 0);
    const passed = (what: string): void =>
      this.stop({ reason: 'budget_exceeded', error: `${what} Its work so far is kept.` });
    if (tokens > (options.max_tokens ?? Infinity))
      passed(`The agent used ${tokens} tokens, past max_tokens of ${options.max_tokens}.`);
    if (cost >= (options.max_cost_usd ?? Infinity))
      passed(`The agent spent $${Number(cost.toPrecision(4))}, reaching max_cost_usd of ${options.max_cost_usd}.`);
  }
}
