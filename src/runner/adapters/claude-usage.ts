import type { Channel } from './adapter.js';
import type { Control } from './claude-control.js';
import type { ApiUsage, StreamEvent } from './claude-stream.js';

/** A sub-agent's response is shown a moment before it is counted. */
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
 * What the attempt has spent, by Claude Code's own totals. Only they include sub-agents and side calls, and have a price.
 * They are asked for as it works, so that a cap holds in the middle of a turn and a killed runner has reported them.
 */
export class ClaudeUsage {
  /** The main agent's responses, which is all that a version without `get_usage` tells during a turn. */
  private readonly streamed = { input: 0, output: 0, started: 0 };
  private latest: Totals | undefined;
  private told = '';
  private state: 'idle' | 'asking' | 'stale' | 'unsupported' = 'idle';
  private timer: NodeJS.Timeout | undefined;

  /** `earlier` is what a resumed session's totals start from. */
  constructor(
    private readonly channel: Channel,
    private readonly control: Control,
    private readonly earlier: Totals,
  ) {}

  get tokens(): number {
    return this.spent('input') + this.spent('output');
  }

  /** The timer stops with the output, since an answer to it would hide a stall. */
  refresh(): void {
    void this.ask();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.ask(), RECOUNT_MS).unref();
  }

  addStreamed({ type, message, usage }: StreamEvent): void {
    if (type === 'message_start') this.streamed.started = inputTokens(message?.usage);
    if (type !== 'message_delta') return;
    this.streamed.input += Math.max(this.streamed.started, inputTokens(usage));
    this.streamed.output += usage?.output_tokens ?? 0;
    if (this.state === 'unsupported') this.tell();
    else this.refresh();
  }

  setTotals(totals: Totals): void {
    // An answer may be overtaken by a later result.
    if (totals.cost >= (this.latest?.cost ?? 0)) this.latest = totals;
    this.tell();
  }

  private spent(part: 'input' | 'output'): number {
    return Math.max(this.streamed[part], (this.latest?.[part] ?? 0) - this.earlier[part]);
  }

  private tell(): void {
    const usage = {
      input_tokens: this.spent('input'),
      output_tokens: this.spent('output'),
      cost_usd: this.latest ? Number(Math.max(0, this.latest.cost - this.earlier.cost).toFixed(8)) : null,
    };
    const key = JSON.stringify(usage);
    if (key !== this.told) this.channel.emit({ type: 'usage', ...usage });
    this.told = key;
  }

  private async ask(): Promise<void> {
    if (this.state === 'asking') this.state = 'stale';
    if (this.state !== 'idle') return;
    this.state = 'asking';
    const answer = await this.control.request<{ session?: { total_cost_usd: number; model_usage: ModelUsage } }>(
      'get_usage',
      { skip_behaviors: true },
    );
    const isStale = this.state !== 'asking';
    this.state = answer?.session ? 'idle' : 'unsupported';
    if (answer?.session) this.setTotals(totalsOf(answer.session.total_cost_usd, answer.session.model_usage));
    else this.tell();
    if (isStale) await this.ask();
  }
}
