import { StringDecoder } from 'node:string_decoder';
import { BODY_JSON_LIMITS, LIMITS, MIB } from '../../contract/api/limits.js';
import type { AgentEvent } from '../../contract/runner/events.js';
import { describeError } from '../../lib/errors.js';
import { describeExcess, measureJson } from '../../lib/json-size.js';
import type { Masker } from '../../lib/masking.js';
import { byteLength, truncate } from '../../lib/text.js';
import { sleep } from '../../lib/timing.js';
import { PermanentError } from '../api/http.js';
import { withRetries } from '../api/retry.js';
import type { TaskApi } from '../api/task-api.js';
import type { AgentLog } from './agent-log.js';
import type { PhaseLog } from './phase-log.js';
import { renderEvent } from './render-event.js';

const BATCH_MS = 50;
const MAX_BATCH_BYTES = MIB;
const MAX_EVENT_BYTES = 4 * MIB;
/** The rest of a batch is under 1 MiB, so it holds at most about half of the values that the API reads. */
const EVENT_JSON_LIMITS = { ...BODY_JSON_LIMITS.other, values: BODY_JSON_LIMITS.other.values * 0.4 };
const MAX_DEPTH = 32;
/** The API acts on these events, so they are sent even after the size limit is reached. */
const ESSENTIAL_EVENTS = ['question', 'answer', 'usage', 'result', 'verify', 'workspace', 'warning'];

/**
 * The fields that hold the agent's own text. Only these are masked, since masking the others could break the schema.
 */
const FREE_TEXT_FIELDS = ['text', 'name', 'input', 'output', 'options', 'subject', 'command'];

function truncateDeep(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') return truncate(value, LIMITS.eventTextCharacters);
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_DEPTH) return '…';
  if (Array.isArray(value)) return value.map((item) => truncateDeep(item, depth + 1));
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key === '__proto__' ? '_proto_' : key, truncateDeep(item, depth + 1)]),
  );
}

function excessOf(json: string): string | undefined {
  if (byteLength(json) > MAX_EVENT_BYTES) return `was larger than ${MAX_EVENT_BYTES / MIB} MiB`;
  const { exceeded } = measureJson(json, EVENT_JSON_LIMITS);
  return exceeded && describeExcess(exceeded, EVENT_JSON_LIMITS);
}

/** Masks an attempt's events, renders them in its log, and sends them to the API in order, retrying through outages. */
export class EventLog {
  onEvent: (event: AgentEvent) => void = () => undefined;
  private readonly queued: string[] = [];
  private readonly warned = new Set<string>();
  private readonly maskText: (bytes?: Buffer) => Buffer;
  private readonly decoder = new StringDecoder();
  private readonly flushing = new AbortController();
  private readonly abandoned = new AbortController();
  private sending: Promise<void> | undefined;
  /** Text deltas are collected here, so that those within one batch become one event. */
  private unsentText = '';
  private streamed = false;
  private sent = 0;
  private bytes = 0;

  constructor(
    private readonly api: TaskApi,
    private readonly masker: Masker,
    private readonly log: AgentLog,
    private readonly phases: PhaseLog,
    private readonly onEmit: (event: AgentEvent) => void = () => undefined,
  ) {
    this.maskText = masker.stream();
    phases.onDue = () => void (this.sending ??= this.drain());
  }

  /** Pass `shown: false` to keep an event out of the log. */
  emit(raw: AgentEvent, { shown = true } = {}): void {
    if (raw.type === 'text_delta') return this.addText(this.maskText(Buffer.from(raw.text)), shown);
    const fields = Object.entries(raw).map(([key, value]) => [
      key,
      FREE_TEXT_FIELDS.includes(key) ? this.masker.json(value) : value,
    ]);
    const event = truncateDeep(Object.fromEntries(fields)) as AgentEvent;
    if (event.type === 'checklist' && raw.type === 'checklist')
      event.items = raw.items.map(({ text, status }) => ({ text: this.masker.text(text), status }));
    // A secret may be split across deltas, with other events between them. So text is held back until its message ends.
    if (event.type === 'result') this.addText(this.maskText(), true);
    if (event.type === 'message' && event.role === 'assistant') {
      this.addText(this.maskText(), shown);
      if (!this.streamed) this.addText(Buffer.from(event.text), shown);
      this.streamed = false;
    }
    this.queueUnsentText();
    const lines = shown ? renderEvent(event) : undefined;
    if (lines !== undefined) this.log.lines(lines);
    this.queue(event);
    this.onEmit(event);
    this.onEvent(event);
  }

  notice(text: string): void {
    this.emit({ type: 'notice', text });
  }

  /** For something the user must know that the task's status does not show. Repeated texts are dropped. */
  warn(text: string): void {
    if (!this.warned.has(text)) this.emit({ type: 'warning', text });
    this.warned.add(text);
  }

  /** The caller must have masked the bytes. */
  addText(bytes: Buffer, shown: boolean): void {
    if (bytes.length === 0) return;
    if (shown) this.log.write(bytes);
    this.streamed = true;
    this.unsentText += this.decoder.write(bytes);
    if (this.unsentText.length >= LIMITS.eventTextCharacters / 2) this.queueUnsentText();
    this.sending ??= this.drain();
  }

  async flush(giveUp: AbortSignal): Promise<void> {
    if (giveUp.aborted) this.abandoned.abort();
    giveUp.addEventListener('abort', () => this.abandoned.abort());
    this.addText(this.maskText(), true);
    this.flushing.abort();
    await this.sending;
  }

  private queueUnsentText(): void {
    const text = this.unsentText;
    this.unsentText = '';
    if (text) this.queue({ type: 'text_delta', text });
  }

  private queue(event: AgentEvent): void {
    const wasFull = this.bytes > LIMITS.eventBytes;
    if (this.abandoned.signal.aborted || (wasFull && !ESSENTIAL_EVENTS.includes(event.type))) return;
    let json = JSON.stringify(event);
    const excess = excessOf(json);
    if (excess) {
      const text = `A ${event.type} event ${excess}, and is left out.`;
      json = JSON.stringify(event.type === 'tool_call' ? { ...event, input: text } : { type: 'notice', text });
    }
    this.queued.push(json);
    this.bytes += byteLength(json);
    if (!wasFull && this.bytes > LIMITS.eventBytes) {
      const text = `The events passed their limit of ${LIMITS.eventBytes / MIB} MiB; only the log has the rest.`;
      this.queued.push(JSON.stringify({ type: 'notice', text }));
    }
    this.sending ??= this.drain();
  }

  /**
   * If the API rejects a batch as malformed, its events are sent one by one, so that a bad one cannot lose a question.
   */
  private async deliver(events: string[], phases: string | undefined): Promise<void> {
    const { signal } = this.abandoned;
    const body = `{"offset":${this.sent},"events":[${events.join()}]}`;
    try {
      await withRetries(() => this.api.sendEvents(body, phases, signal), signal);
      this.sent += events.length;
    } catch (error) {
      if (signal.aborted || events.length === 0) return;
      const isMalformed = error instanceof PermanentError && error.status === 400;
      if (isMalformed && events.length > 1) for (const event of events) await this.deliver([event], phases);
      else this.log.notice(`Events were refused: ${describeError(error)}`);
    }
  }

  private async drain(): Promise<void> {
    const { signal } = this.abandoned;
    do {
      await sleep(this.queued.length < LIMITS.eventsPerBatch ? BATCH_MS : 0, this.flushing.signal);
      this.queueUnsentText();
      let [count, size] = [0, 0];
      while (count < Math.min(this.queued.length, LIMITS.eventsPerBatch) && size < MAX_BATCH_BYTES)
        size += byteLength(this.queued[count++] ?? '');
      if (count > 0 || this.phases.isDue) await this.deliver(this.queued.splice(0, count), this.phases.takeIfChanged());
    } while (!signal.aborted && (this.queued.length > 0 || this.unsentText || this.phases.isDue));
    this.sending = undefined;
  }
}
