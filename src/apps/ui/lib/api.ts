import { codeOfAnswer, parseErrorBody, PROXY_BODY_LIMIT, type ApiErrorCode } from '../../../contract/api/errors.js';
import { parseExact, stringifyExact } from '../../../lib/exact-json.js';
import { idempotencyKeyFor } from './idempotency.js';
import { savedStore } from './store.js';

export const apiKey = savedStore('longhaul-key');
/** Saved like the key, so that the reason for signing in again reaches the other tabs and outlasts a reload. */
export const keyWasRefused = savedStore('longhaul-key-refused');
apiKey.subscribe((key) => key && keyWasRefused.set(null));

export class ApiError extends Error {
  constructor(
    /** 0 when there was no answer. */
    readonly status: number,
    readonly code: ApiErrorCode | undefined,
    message: string,
    readonly details: string[] = [],
  ) {
    super(message);
  }
}

export function toApiError(status: number, text: string): ApiError {
  const body = parseErrorBody(text);
  const code = codeOfAnswer(status, body);
  if (typeof body?.error === 'string') return new ApiError(status, code, body.error, body.validation_errors);
  if (status === 413) return new ApiError(status, code, PROXY_BODY_LIMIT);
  return new ApiError(
    status,
    code,
    status ? `The server answered with HTTP ${status}.` : 'Longhaul cannot be reached.',
  );
}

interface CallOptions {
  method?: string;
  body?: unknown;
  accept?: string;
  signal?: AbortSignal;
  key?: string | null;
  headers?: Record<string, string>;
}

/** The browser would resolve such a segment, and the request would act on the thing above the one that it names. */
const DOT_SEGMENT = /^[^?]*\/(\.|%2e){0,2}(\/|\?|$)/i;

/** Calls a path under /api/v1, and throws an ApiError unless the answer is a success. */
export async function call(path: string, options: CallOptions = {}): Promise<Response> {
  const { method, body, signal, accept = 'application/json', key = apiKey.value } = options;
  if (DOT_SEGMENT.test(path))
    throw new ApiError(404, 'not_found', "Nothing has an empty name, or the name '.' or '..'.");
  const headers = {
    ...options.headers,
    accept,
    ...(key && { authorization: `Bearer ${key}` }),
    ...(body !== undefined && { 'content-type': 'application/json' }),
  };
  // Without `no-store`, Chrome holds a request back while another tab streams the same URL.
  const request = { method, headers, signal, body: stringifyExact(body), cache: 'no-store' } as const;
  const response = await fetch(`/api/v1${path}`, request).catch(() => {
    throw toApiError(0, '');
  });
  if (response.ok) return response;
  const error = toApiError(response.status, await response.text());
  if (error.code === 'invalid_api_key' && key && key === apiKey.value) {
    keyWasRefused.set('yes');
    apiKey.set(null);
  }
  throw error;
}

async function jsonOf<T>(response: Response): Promise<T> {
  const text = await response.text().catch(() => {
    throw toApiError(0, '');
  });
  return (text ? parseExact(text) : undefined) as T;
}

export async function get<T>(path: string, signal?: AbortSignal): Promise<T> {
  return jsonOf(await call(path, { signal }));
}

interface Conditions {
  /** The `etag` of the record that the change is based on. */
  ifMatch?: string;
  /** `*` refuses to replace a record. */
  ifNoneMatch?: string;
}

export async function send<T>(method: string, path: string, body?: unknown, conditions: Conditions = {}): Promise<T> {
  const idempotencyKey = method === 'POST' ? idempotencyKeyFor(path, stringifyExact(body)) : undefined;
  const headers = {
    ...(idempotencyKey && { 'idempotency-key': idempotencyKey.value }),
    ...(conditions.ifMatch && { 'if-match': conditions.ifMatch }),
    ...(conditions.ifNoneMatch && { 'if-none-match': conditions.ifNoneMatch }),
  };
  try {
    const answer = await jsonOf<T>(await call(path, { method, body, headers }));
    idempotencyKey?.retire();
    return answer;
  } catch (error) {
    if (error instanceof ApiError && error.status >= 400 && error.status < 500) idempotencyKey?.retire();
    throw error;
  }
}

/** Appends the values that are not blank as a query string. */
export function withQuery(path: string, values: Record<string, string | number | null | undefined>): string {
  const given = Object.entries(values).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export async function* textOf(response: Response): AsyncGenerator<string> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  if (!reader) return;
  try {
    for (let part = await reader.read(); !part.done; part = await reader.read()) yield part.value;
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

/** Downloads with `fetch`, because a plain link cannot send the API key. */
export async function download(path: string, name: string): Promise<void> {
  const bytes = await (await call(path, { accept: '*/*' })).blob();
  // The type is replaced, so that an agent's HTML file cannot open as a page of this origin.
  const href = URL.createObjectURL(bytes.slice(0, bytes.size, 'application/octet-stream'));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
