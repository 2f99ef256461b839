import { OPTION_DEFAULTS } from '../contract/api/option-defaults.js';
import type { Usage } from '../contract/runner/events.js';
import type { Ending } from '../contract/workflow/progress.js';
import type { Run } from './run.js';

/** Stops an agent that has gone silent or passed its budget. The signal's reason is the ending. */
export class Limits {
  readonly exceeded = new AbortController();
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly excuses: (() => boolean)[];
  private lastSign = Date.now();

  constructor(
    private readonly run: Run,
    isExcused: () => boolean,
  ) {
    this.excuses = [isExcused];
    // A script may well work in silence.
    const usual = run.environment.settings.type === 'shell' ? undefined : OPTION_DEFAULTS.stallTimeoutSeconds;
    const seconds = run.plan.options.stall_timeout_seconds ?? usual;
    run.events.onEvent = (event) => event.type === 'usage' && this.checkBudget(event);
    if (seconds === undefined) return;
    this.timer = setInterval(() => {
      if (this.excuses.some((holds) => holds())) this.sawActivity();
      else if (Date.now() - this.lastSign >= seconds * 1000) {
        const error = `The agent gave no output for ${seconds} s; raise stall_timeout_seconds if its steps take longer.`;
        this.stop({ reason: 'stalled', error });
      }
    }, 500);
  }

  get ending(): Ending | undefined {
    return this.exceeded.signal.reason as Ending | undefined;
  }

  /** Silence is no stall while this holds. */
  excuse(holds: () => boolean): void {
    this.excuses.push(holds);
  }

  sawActivity(): void {
    this.lastSign = Date.now();
  }

  close(): void {
    clearInterval(this.timer);
  }

  private stop(ending: Ending): void {
    this.exceeded.abort(ending);
  }

  private checkBudget(usage: Usage): void {
    // Gemini's sub-agents spend tokens without any output.
    this.sawActivity();
    const { options, spent } = this.run.plan;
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
