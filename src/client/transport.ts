import { codeOfAnswer, parseErrorBody, PROXY_BODY_LIMIT, type ApiErrorCode } from '../contract/api/errors.js';
import { describeError } from '../lib/errors.js';
import { proxyFor } from '../lib/proxy.js';
import { readTraceContext, type TraceContext } from '../lib/trace-context.js';
import { discoverApiKey, discoverUrl } from './discover.js';

/** The W3C trace context that tasks continue. An invalid one is ignored. */
export interface TraceOptions {
  /** Default: that of the client, or else `TRACEPARENT`. */
  traceparent?: string;
  /** Read only together with `traceparent`. */
  tracestate?: string;
}

export interface ClientOptions extends TraceOptions {
  /** Default: `LONGHAUL_URL`, or else the embedded server. */
  url?: string;
  /** Default: `LONGHAUL_API_KEY`, or else the embedded server's key. */
  apiKey?: string;
}

export class LonghaulError extends Error {
  override readonly name = 'LonghaulError';

  constructor(
    message: string,
    /** The HTTP status, or 0 where the server was not reached. */
    readonly status: number,
    readonly validationErrors: string[] = [],
    readonly retryAfterSeconds?: number,
    /** What went wrong, for a program to match on. Undefined if the server was not reached or gave no code. */
    readonly code?: ApiErrorCode,
  ) {
    super([message, ...validationErrors].join('\n  '));
  }

  /** Whether the error is transient, so that a retry may succeed. */
  get isPassing(): boolean {
    return this.status === 0 || this.status > 500;
  }
}

export interface Call {
  method?: string;
  /** Bytes are sent as they are, and anything else as JSON. */
  body?: unknown;
  query?: Record<string, string | number | boolean | undefined>;
  signal?: AbortSignal;
  /** An error status to return as a response instead of throwing. */
  accept?: number;
  trace?: TraceOptions;
}

/** Leaves the program's global dispatcher alone, because the client is a library. */
async function fetchThroughProxy(url: string, request: RequestInit): Promise<Response> {
  if (!proxyFor(url)) return fetch(url, request);
  const { proxyDispatcher } = await import('../lib/proxy-dispatchers.js');
  return fetch(url, { ...request, dispatcher: proxyDispatcher as unknown as RequestInit['dispatcher'] });
}

export class Transport {
  readonly url: string;
  private readonly apiKey: string | undefined;
  private readonly trace: TraceContext | undefined;

  constructor(options: ClientOptions) {
    this.url = (options.url ?? discoverUrl(process.env)).replace(/(?<!\/)\/+$/, '');
    if (!/^https?:$/.test(URL.parse(this.url)?.protocol ?? '')) {
      throw new Error(`LONGHAUL_URL must be a URL such as http://127.0.0.1:8420, not '${this.url}'.`);
    }
    this.apiKey = options.apiKey ?? discoverApiKey(process.env, this.url);
    // `fetch` would reject such a key too, but with the key in its message.
    if (/[^!-~]/.test(this.apiKey ?? '')) throw new Error('LONGHAUL_API_KEY must be printable ASCII without spaces.');
    const { TRACEPARENT: traceparent, TRACESTATE: tracestate } = process.env;
    this.trace = readTraceContext(options.traceparent === undefined ? { traceparent, tracestate } : options);
  }

  async send(path: string, { method = 'GET', body, query = {}, signal, accept, trace }: Call = {}): Promise<Response> {
    const given = Object.entries(query).flatMap(([name, value]): [string, string][] =>
      value === undefined ? [] : [[name, String(value)]],
    );
    const isBytes = body instanceof Uint8Array;
    const headers = {
      ...(trace?.traceparent === undefined ? this.trace : readTraceContext(trace)),
      ...(this.apiKey && { authorization: `Bearer ${this.apiKey}` }),
      ...(body !== undefined && { 'content-type': isBytes ? 'application/octet-stream' : 'application/json' }),
    };
    const url = `${this.url}${path}${given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''}`;
    const request = { method, headers, body: isBytes ? body : JSON.stringify(body), signal };
    const response = await fetchThroughProxy(url, request).catch((error: unknown) => this.lost(error, signal));
    if (response.ok || response.status === accept) return response;
    const answer = parseErrorBody(await response.text().catch(() => ''));
    const code = codeOfAnswer(response.status, answer);
    const message =
      code === 'invalid_api_key' ? `${this.url} refused the API key; set LONGHAUL_API_KEY.` : answer?.error;
    const retryAfter = Number(response.headers.get('retry-after')) || undefined;
    throw new LonghaulError(
      message ??
        `${this.url} answered HTTP ${response.status}.${response.status === 413 ? ` ${PROXY_BODY_LIMIT}` : ''}`,
      response.status,
      answer?.validation_errors,
      retryAfter,
      code,
    );
  }

  async json<T>(path: string, call: Call = {}): Promise<T> {
    const text = await (await this.send(path, call)).text().catch((error: unknown) => this.lost(error, call.signal));
    try {
      return JSON.parse(text) as T;
    } catch {
      throw new Error(`${this.url} did not answer in JSON; check that LONGHAUL_URL names a Longhaul API.`);
    }
  }

  async *bytes(path: string): AsyncGenerator<Uint8Array> {
    const response = await this.send(path);
    try {
      yield* (response.body ?? []) as AsyncIterable<Uint8Array>;
    } catch (error) {
      // Only a broken connection has a cause; a consumer's own error passes through here too.
      if (!(error instanceof TypeError && error.cause)) throw error;
      this.lost(error.cause, undefined);
    }
  }

  /** Throws the error for a connection that failed, or the signal's reason if it has aborted. */
  lost(error: unknown, signal: AbortSignal | undefined): never {
    signal?.throwIfAborted();
    throw new LonghaulError(
      `Cannot reach Longhaul at ${this.url} (${describeError(error)}); start it with \`longhaul dev\`, or set LONGHAUL_URL.`,
      0,
    );
  }
}
