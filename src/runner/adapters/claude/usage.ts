import type { Channel } from '../adapter.js';
import type { Control } from './control.js';
import type { ApiUsage, StreamEvent } from './stream.js';

/** Claude Code streams a sub-agent's response a moment before it counts its tokens. */
const RECOUNT_MS = 300;

export type ModelUsage = Record<
  string,
  { inputTokens: number; outputTokens: number; cacheReadInputTokens: number; cacheCreationInputTokens: number }
>;

interface Totals {
  input: number;
  output: number;
  cost: number;
}

export function totalsOf(cost: number, models: ModelUsage = {}): Totals {
  const totals = { input: 0, output: 0, cost };
  for (const model of Object.values(models)) {
    totals.input += model.inputTokens + model.cacheReadInputTokens + model.cacheCreationInputTokens;
    totals.output += model.outputTokens;
  }
  return totals;
}

function inputTokens(usage: ApiUsage = {}): number {
  return (usage.input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0) + (usage.cache_read_input_tokens ?? 0);
}

/**
 * Emits the attempt's usage from Claude Code's own totals, which alone include sub-agents, side calls and a price. The
 * totals are polled during a turn, so that a budget applies mid-turn and a killed runner has already reported them.
 */
export class ClaudeUsage {
  /** The tokens of the main agent's responses. Versions without `get_usage` report nothing else during a turn. */
  private readonly streamed = { input: 0, output: 0, started: 0 };
  private latest: Totals | undefined;
  private lastEmitted = '';
  private state: 'idle' | 'asking' | 'stale' | 'unsupported' = 'idle';
  private timer: NodeJS.Timeout | undefined;

  /** `earlier` holds a resumed session's previous totals, which are subtracted. */
  constructor(
    private readonly channel: Channel,
    private readonly control: Control,
    private readonly earlier: Totals,
  ) {}

  get tokens(): number {
    return this.spent('input') + this.spent('output');
  }

  /**
   * Polls now and once more shortly after. It does not poll on an interval, because the responses would hide a stall.
   */
  refresh(): void {
    void this.poll();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.poll(), RECOUNT_MS).unref();
  }

  addStreamed({ type, message, usage }: StreamEvent): void {
    if (type === 'message_start') this.streamed.started = inputTokens(message?.usage);
    if (type !== 'message_delta') return;
    this.streamed.input += Math.max(this.streamed.started, inputTokens(usage));
    this.streamed.output += usage?.output_tokens ?? 0;
    if (this.state === 'unsupported') this.emitIfChanged();
    else this.refresh();
  }

  setTotals(totals: Totals): void {
    // A poll's response may arrive after a newer `result` message.
    if (totals.cost >= (this.latest?.cost ?? 0)) this.latest = totals;
    this.emitIfChanged();
  }

  private spent(part: 'input' | 'output'): number {
    return Math.max(this.streamed[part], (this.latest?.[part] ?? 0) - this.earlier[part]);
  }

  private emitIfChanged(): void {
    const usage = {
      input_tokens: this.spent('input'),
      output_tokens: this.spent('output'),
      cost_usd: this.latest ? Number(Math.max(0, this.latest.cost - this.earlier.cost).toFixed(8)) : null,
    };
    const key = JSON.stringify(usage);
    if (key !== this.lastEmitted) this.channel.emit({ type: 'usage', ...usage });
    this.lastEmitted = key;
  }

  private async poll(): Promise<void> {
    if (this.state === 'asking') this.state = 'stale';
    if (this.state !== 'idle') return;
    this.state = 'asking';
    const response = await this.control.request<{ session?: { total_cost_usd: number; model_usage: ModelUsage } }>(
      'get_usage',
      { skip_behaviors: true },
    );
    const isStale = this.state !== 'asking';
    this.state = response?.session ? 'idle' : 'unsupported';
    if (response?.session) this.setTotals(totalsOf(response.session.total_cost_usd, response.session.model_usage));
    else this.emitIfChanged();
    if (isStale) await this.poll();
  }
}
