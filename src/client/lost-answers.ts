// A create whose answer is lost may have been carried out. It is sent again only if that cannot create a second thing.
import { errorCode } from '../lib/errors.js';
import { abortAfter, sleep } from '../lib/timing.js';
import { LonghaulError } from './error.js';
import { segmentsOf } from './urls.js';

const RETRY_DELAYS_MS = [200, 1000, 3000];
const DOCUMENT_TIMEOUT_MS = 5000;

/** A connection that was refused is not among these: its request was never sent. */
const BROKEN_CONNECTION = ['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET', 'UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'];
/** What a proxy answers when the API's answer does not reach it. */
const GATEWAY_STATUSES = [502, 504];

/** The part of the server's OpenAPI document that tells which routes take a key. */
export interface RouteDocument {
  paths?: Record<string, { post?: { parameters?: { name: string }[] } }>;
}

/** A server of 0.1 ignores the header, and so does any route that creates nothing. */
export function takesIdempotencyKey({ paths = {} }: RouteDocument, path: string): boolean {
  const segments = segmentsOf(path);
  const fits = (template: string[]): boolean =>
    template.length === segments.length && template.every((part, at) => part.startsWith('{') || part === segments[at]);
  return Object.entries(paths).some(
    ([template, { post }]) =>
      fits(segmentsOf(template)) && post?.parameters?.some(({ name }) => name === 'Idempotency-Key'),
  );
}

function isBrokenConnection(error: unknown): boolean {
  return (
    error instanceof Error && (BROKEN_CONNECTION.includes(errorCode(error) ?? '') || isBrokenConnection(error.cause))
  );
}

function isLostAnswer(error: unknown): boolean {
  return error instanceof LonghaulError && (GATEWAY_STATUSES.includes(error.status) || isBrokenConnection(error));
}

/** Throws the first error if no retry is answered. `isRepeatable` asks the server, which may still be down. */
export async function retryLostAnswer<T>(
  attempt: () => Promise<T>,
  isRepeatable: (limit: AbortSignal) => Promise<boolean>,
  signal: AbortSignal = new AbortController().signal,
): Promise<T> {
  try {
    return await attempt();
  } catch (lost) {
    if (!isLostAnswer(lost)) throw lost;
    let repeatable: boolean | undefined;
    for (const delay of RETRY_DELAYS_MS) {
      await sleep(delay, signal);
      repeatable ??= await isRepeatable(abortAfter(signal, DOCUMENT_TIMEOUT_MS)).catch(() => undefined);
      signal.throwIfAborted();
      if (repeatable === false) break;
      try {
        if (repeatable) return await attempt();
      } catch (error) {
        if (!(error instanceof LonghaulError && error.isPassing)) throw error;
      }
    }
    throw lost;
  }
}
