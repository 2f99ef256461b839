// A task's log and events as they are written.
import { jsonLines } from '../lib/json-lines.js';
import { sleep } from '../lib/timing.js';
import type { TaskEvent } from './generated/types.js';
import { retryThroughOutage } from './outages.js';
import type { Transport } from './transport.js';

const RECONNECT_MS = 500;

export interface LogOptions {
  /** Default: the latest; when following, also those after it. */
  attempt?: number;
  follow?: boolean;
  /** Begins each line with the time at which it arrived. */
  timestamps?: boolean;
  signal?: AbortSignal;
}

export interface EventOptions {
  /** The id of the last event that the caller has. */
  after?: number;
  signal?: AbortSignal;
}

const bytesOf = (response: Response): AsyncIterable<Uint8Array> => (response.body ?? []) as AsyncIterable<Uint8Array>;

export async function* streamLog(
  transport: Transport,
  path: string,
  { attempt, follow, timestamps, signal }: LogOptions,
): AsyncGenerator<Uint8Array> {
  // A server of 0.1 refuses `timestamps`, even if it is false.
  const open = (query: Record<string, number | undefined>): Promise<Response> =>
    transport.send(path, { query: { follow, timestamps: timestamps || undefined, ...query }, signal });
  let response = await open({ attempt });
  const firstAttempt = Number(response.headers.get('longhaul-attempt'));
  for (let delivered = 0; ;) {
    let skip = delivered;
    try {
      for await (const bytes of bytesOf(response)) {
        const unseen = bytes.subarray(skip);
        skip -= bytes.length - unseen.length;
        delivered += unseen.length;
        if (unseen.length > 0) yield unseen;
      }
      return;
    } catch (error) {
      if (!follow || signal?.aborted) transport.lost(error, signal);
    }
    await sleep(RECONNECT_MS, signal);
    response = await retryThroughOutage(() => open(attempt ? { attempt } : { from_attempt: firstAttempt }), signal);
  }
}

/** The data of each whole server-sent event, until the connection ends or breaks. The API sends it on one line. */
async function* dataOf(response: Response): AsyncGenerator<string> {
  const lines: string[] = [];
  const read = jsonLines({ text: (line) => line.startsWith('data: ') && lines.push(line.slice('data: '.length)) });
  try {
    for await (const bytes of bytesOf(response)) {
      read(Buffer.from(bytes));
      yield* lines.splice(0);
    }
  } catch {
    // The caller connects again.
  }
}

export async function* streamEvents(
  transport: Transport,
  path: string,
  { after = 0, signal }: EventOptions,
): AsyncGenerator<TaskEvent> {
  const open = (): Promise<Response> => transport.send(path, { query: { format: 'sse', after }, signal });
  for (let response = await open(); ; response = await retryThroughOutage(open, signal)) {
    for await (const data of dataOf(response)) {
      const event = transport.parse<TaskEvent | { type: 'end' }>(data);
      if (event.type === 'end') return;
      after = event.id;
      yield event;
    }
    await sleep(RECONNECT_MS, signal);
  }
}
