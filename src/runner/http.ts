import { createReadStream } from 'node:fs';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { describeError } from '../lib/errors.js';
import { sleep } from '../lib/timing.js';
import { trustedAuthorities } from './trust.js';

const SILENCE_MS = 20_000;

/** An answer that asking again will not change. */
export class Refused extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

export interface Call {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  url: string;
  headers?: Record<string, string>;
  body?: Buffer | string;
  /** Streamed instead of a body. */
  file?: { path: string; size: number };
  silenceMs?: number;
}

export async function readAll(response: IncomingMessage): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const part of response) parts.push(part as Buffer);
  return Buffer.concat(parts);
}

function wordsIn(answer: Buffer): string {
  try {
    const { error, validation_errors = [] } = JSON.parse(answer.toString()) as {
      error: string;
      validation_errors?: string[];
    };
    return [error, ...validation_errors].join(' ');
  } catch {
    return answer.toString('utf8', 0, 300);
  }
}

/** Resolves once a successful answer begins. It is node:http, since fetch costs a short task tens of milliseconds to load. */
export async function open(call: Call, signal?: AbortSignal): Promise<IncomingMessage> {
  const { method, url, body, file, silenceMs: timeout = SILENCE_MS } = call;
  const isSecure = url.startsWith('https:');
  const request = isSecure ? (await import('node:https')).request : httpRequest;
  const ca = isSecure ? await trustedAuthorities() : undefined;
  const headers = { ...call.headers, ...(file && { 'content-length': file.size }) };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = request(url, { method, headers, signal, timeout, ca }, resolve);
    outgoing.on('timeout', () => outgoing.destroy(new Error('no answer'))).on('error', reject);
    if (!file?.size) return void outgoing.end(body);
    const source = createReadStream(file.path, { end: file.size - 1, highWaterMark: 1024 * 1024 });
    source.on('error', (error) => outgoing.destroy(new Refused(describeError(error))));
    source.on(
      'end',
      () => source.bytesRead < file.size && outgoing.destroy(new Refused('it changed while it was sent')),
    );
    source.pipe(outgoing.on('close', () => source.destroy()));
  });
  const status = response.statusCode ?? 0;
  if (status >= 200 && status < 300) return response;
  const message = `HTTP ${status} ${wordsIn(await readAll(response))}`;
  throw status >= 500 || status === 429 || status === 408 ? new Error(message) : new Refused(message, status);
}

export async function send(call: Call, signal?: AbortSignal): Promise<Buffer> {
  return readAll(await open(call, signal));
}

/** Tries until the work succeeds, is refused or is aborted. */
export async function persist<T>(
  work: () => Promise<T>,
  signal: AbortSignal,
  onFirstFailure?: (words: string) => void,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await work();
    } catch (error) {
      if (error instanceof Refused || signal.aborted) throw error;
      if (failures === 0) onFirstFailure?.(describeError(error));
    }
    await sleep(Math.min(2000, 100 * 2 ** failures) * (0.5 + Math.random() / 2), signal);
  }
}
