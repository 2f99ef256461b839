import { StringDecoder } from 'node:string_decoder';
import { LIMITS, MIB } from '../contract/api/limits.js';
import type { AgentEvent } from '../contract/runner/events.js';
import { describeError } from '../lib/errors.js';
import type { Masker } from '../lib/masking.js';
import { byteLength, truncate } from '../lib/text.js';
import { sleep } from '../lib/timing.js';
import type { AgentLog } from './agent-log.js';
import type { TaskApi } from './api.js';
import { persist, Refused } from './http.js';
import { renderEvent } from './render-event.js';

const BATCH_MS = 50;
const BATCH_BYTES = MIB;
const EVENT_BYTES = 4 * MIB;
const DEEPEST = 32;
/** These steer the task, so they are sent past the limit too. */
const ESSENTIAL = ['question', 'answer', 'usage', 'result', 'verify', 'workspace', 'warning'];

/** What an agent can write anything in. The other fields must stay as they are, whatever a secret's value is. */
const FREE_FIELDS = ['text', 'name', 'input', 'output', 'options', 'subject', 'command'];

function bounded(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') return truncate(value, LIMITS.eventTextCharacters);
  if (typeof value !== 'object' || value === null) return value;
  if (depth > DEEPEST) return '…';
  if (Array.isArray(value)) return value.map((item) => bounded(item, depth + 1));
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key === '__proto__' ? '_proto_' : key, bounded(item, depth + 1)]),
  );
}

/** Masks an attempt's events, shows them in its log, and sends them in order, through any outage. */
export class EventLog {
  onEvent: (event: AgentEvent) => void = () => undefined;
  private readonly waiting: string[] = [];
  private readonly warned = new Set<string>();
  private readonly maskText: (bytes?: Buffer) => Buffer;
  private readonly decoder = new StringDecoder();
  private readonly flushing = new AbortController();
  private readonly abandoned = new AbortController();
  private sending: Promise<void> | undefined;
  /** Text that is not yet an event: what comes within one batch is joined. */
  private unsentText = '';
  private streamed = false;
  private sent = 0;
  private bytes = 0;

  constructor(
    private readonly api: TaskApi,
    private readonly masker: Masker,
    private readonly log: AgentLog,
    private readonly onEmit: (event: AgentEvent) => void = () => undefined,
  ) {
    this.maskText = masker.stream();
  }

  /** `shown: false` is for what the log holds already, or does not need. */
  emit(given: AgentEvent, { shown = true } = {}): void {
    if (given.type === 'text_delta') return this.addText(this.maskText(Buffer.from(given.text)), shown);
    const fields = Object.entries(given).map(([key, value]) => [
      key,
      FREE_FIELDS.includes(key) ? this.masker.json(value) : value,
    ]);
    const event = bounded(Object.fromEntries(fields)) as AgentEvent;
    if (event.type === 'checklist' && given.type === 'checklist')
      event.items = given.items.map(({ text, status }) => ({ text: this.masker.text(text), status }));
    // A secret may be split across deltas with any event in between, but not across messages.
    if (event.type === 'result') this.addText(this.maskText(), true);
    if (event.type === 'message' && event.role === 'assistant') {
      this.addText(this.maskText(), shown);
      if (!this.streamed) this.addText(Buffer.from(event.text), shown);
      this.streamed = false;
    }
    this.sealText();
    const lines = shown ? renderEvent(event) : undefined;
    if (lines !== undefined) this.log.lines(lines);
    this.queue(event);
    this.onEmit(event);
    this.onEvent(event);
  }

  notice(text: string): void {
    this.emit({ type: 'notice', text });
  }

  /** For what the user must know although the task's status does not tell it. Each text is told once. */
  warn(text: string): void {
    if (!this.warned.has(text)) this.emit({ type: 'warning', text });
    this.warned.add(text);
  }

  /** Takes bytes that are masked already. */
  addText(bytes: Buffer, shown: boolean): void {
    if (bytes.length === 0) return;
    if (shown) this.log.write(bytes);
    this.streamed = true;
    this.unsentText += this.decoder.write(bytes);
    if (this.unsentText.length >= LIMITS.eventTextCharacters / 2) this.sealText();
    this.sending ??= this.drain();
  }

  async flush(giveUp: AbortSignal): Promise<void> {
    if (giveUp.aborted) this.abandoned.abort();
    giveUp.addEventListener('abort', () => this.abandoned.abort());
    this.addText(this.maskText(), true);
    this.flushing.abort();
    await this.sending;
  }

  private sealText(): void {
    const text = this.unsentText;
    this.unsentText = '';
    if (text) this.queue({ type: 'text_delta', text });
  }

  private queue(event: AgentEvent): void {
    const wasFull = this.bytes > LIMITS.eventBytes;
    if (this.abandoned.signal.aborted || (wasFull && !ESSENTIAL.includes(event.type))) return;
    let json = JSON.stringify(event);
    if (byteLength(json) > EVENT_BYTES) {
      const text = `A ${event.type} event was larger than ${EVENT_BYTES / MIB} MiB, and is left out.`;
      json = JSON.stringify(event.type === 'tool_call' ? { ...event, input: text } : { type: 'notice', text });
    }
    this.waiting.push(json);
    this.bytes += byteLength(json);
    if (!wasFull && this.bytes > LIMITS.eventBytes) {
      const text = `The events passed their limit of ${LIMITS.eventBytes / MIB} MiB; only the log has the rest.`;
      this.waiting.push(JSON.stringify({ type: 'notice', text }));
    }
    this.sending ??= this.drain();
  }

  /** One event that is malformed must not cost the others, among which may be a question. */
  private async deliver(events: string[]): Promise<void> {
    const { signal } = this.abandoned;
    const body = `{"offset":${this.sent},"events":[${events.join()}]}`;
    try {
      await persist(() => this.api.json('POST', 'agent/events', body, signal), signal);
      this.sent += events.length;
    } catch (error) {
      if (signal.aborted) return;
      const isMalformed = error instanceof Refused && error.status === 400;
      if (isMalformed && events.length > 1) for (const event of events) await this.deliver([event]);
      else this.log.note(`Events were refused: ${describeError(error)}`);
    }
  }

  private async drain(): Promise<void> {
    const { signal } = this.abandoned;
    do {
      await sleep(this.waiting.length < LIMITS.eventsPerBatch ? BATCH_MS : 0, this.flushing.signal);
      this.sealText();
      let [count, size] = [0, 0];
      while (count < Math.min(this.waiting.length, LIMITS.eventsPerBatch) && size < BATCH_BYTES)
        size += byteLength(this.waiting[count++] ?? '');
      if (count > 0) await this.deliver(this.waiting.splice(0, count));
    } while (!signal.aborted && (this.waiting.length > 0 || this.unsentText));
    this.sending = undefined;
  }
}
