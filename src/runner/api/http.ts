import { createReadStream } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { describeError } from '../../lib/errors.js';
import { loadRequest } from '../../lib/http-request.js';
import { trustedAuthorities } from './certificates.js';

const IDLE_TIMEOUT_MS = 20_000;

/** A failure that retrying cannot fix. */
export class PermanentError extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

export interface HttpRequest {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  url: string;
  headers?: Record<string, string>;
  body?: Buffer | string;
  /** A file to stream in place of `body`. */
  file?: { path: string; size: number };
  idleTimeoutMs?: number;
}

async function readAll(response: IncomingMessage): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const part of response) parts.push(part as Buffer);
  return Buffer.concat(parts);
}

function errorMessageIn(body: Buffer): string {
  try {
    const { error, validation_errors = [] } = JSON.parse(body.toString()) as {
      error: string;
      validation_errors?: string[];
    };
    return [error, ...validation_errors].join(' ');
  } catch {
    return body.toString('utf8', 0, 300);
  }
}

/**
 * Resolves when a successful response begins. Uses node:http, because loading fetch adds tens of milliseconds to a
 * short task.
 */
export async function open(options: HttpRequest, signal?: AbortSignal): Promise<IncomingMessage> {
  const { method, url, body, file, idleTimeoutMs: timeout = IDLE_TIMEOUT_MS } = options;
  const request = await loadRequest(url);
  const ca = url.startsWith('https:') ? await trustedAuthorities() : undefined;
  const headers = { ...options.headers, ...(file && { 'content-length': file.size }) };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = request({ method, headers, signal, timeout, ca }).on('response', resolve);
    outgoing.on('timeout', () => outgoing.destroy(new Error('no answer'))).on('error', reject);
    if (!file?.size) return void outgoing.end(body);
    const source = createReadStream(file.path, { end: file.size - 1, highWaterMark: 1024 * 1024 });
    source.on('error', (error) => outgoing.destroy(new PermanentError(describeError(error))));
    source.on(
      'end',
      () => source.bytesRead < file.size && outgoing.destroy(new PermanentError('it changed while it was sent')),
    );
    source.pipe(outgoing.on('close', () => source.destroy()));
  });
  const status = response.statusCode ?? 0;
  if (status >= 200 && status < 300) return response;
  const message = `HTTP ${status} ${errorMessageIn(await readAll(response))}`;
  throw status >= 500 || status === 429 || status === 408 ? new Error(message) : new PermanentError(message, status);
}

export async function send(options: HttpRequest, signal?: AbortSignal): Promise<Buffer> {
  return readAll(await open(options, signal));
}
