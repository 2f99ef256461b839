import { describeError } from '../contract/errors.js';
import { pause } from '../system/timing.js';

const SILENCE_MS = 20_000;

/** An answer that asking again will not change. */
export class Refused extends Error {}

export interface Call {
  method: 'GET' | 'POST';
  url: string;
  headers?: Record<string, string>;
  body?: Buffer | string;
}

// node:http rather than fetch, which costs a short task tens of milliseconds and megabytes to load.
export async function send({ method, url, headers, body }: Call, signal?: AbortSignal): Promise<Buffer> {
  const { request } = url.startsWith('https:') ? await import('node:https') : await import('node:http');
  return new Promise((resolve, reject) => {
    const call = request(url, { method, headers, signal, timeout: SILENCE_MS }, (response) => {
      const parts: Buffer[] = [];
      response.on('data', (part: Buffer) => parts.push(part));
      response.on('error', reject);
      response.on('end', () => {
        const status = response.statusCode ?? 0;
        const answer = Buffer.concat(parts);
        if (status >= 200 && status < 300) return resolve(answer);
        const message = `HTTP ${status} ${answer.toString('utf8', 0, 300)}`;
        reject(status >= 500 || status === 429 || status === 408 ? new Error(message) : new Refused(message));
      });
    });
    call.on('timeout', () => call.destroy(new Error('no answer')));
    call.on('error', reject);
    call.end(body);
  });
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
    await pause(Math.min(2000, 100 * 2 ** failures) * (0.5 + Math.random() / 2), signal);
  }
}
