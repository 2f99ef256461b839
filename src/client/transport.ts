import { randomUUID } from 'node:crypto';
import { codeOfAnswer, parseErrorBody, PROXY_BODY_LIMIT } from '../contract/api/errors.js';
import { describeError } from '../lib/errors.js';
import { parseExact, stringifyExact } from '../lib/exact-json.js';
import { proxyFor } from '../lib/proxy.js';
import { readTraceContext, type TraceContext } from '../lib/trace-context.js';
import { discoverApiKey, discoverUrl } from './discover.js';
import { LonghaulError } from './error.js';
import { retryLostAnswer, takesIdempotencyKey, type RouteDocument } from './lost-answers.js';
import { checkPath, queryString, type Query } from './urls.js';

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
  /** Gives an `ExactNumber` for each number of an answer that JavaScript would change, such as a 19-digit id. */
  exactNumbers?: boolean;
}

export interface CreateOptions {
  /** A repeat with the same key returns what the first call created. Default: a random one. */
  idempotencyKey?: string;
}

export interface Call extends CreateOptions {
  method?: string;
  /** Bytes are sent as they are, and anything else as JSON. */
  body?: unknown;
  query?: Query;
  /** The `etag` that was read. If the thing has changed since, the call fails with `edit_conflict`. */
  ifMatch?: string;
  /** With `*`, a PUT only creates. */
  ifNoneMatch?: string;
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

/** `fetch` would reject such a value too, but as if the server were down. */
function header(name: string, value: string): Record<string, string> {
  if (/^[ -~]+$/.test(value)) return { [name]: value };
  throw new LonghaulError(
    'Invalid header.',
    400,
    [`${name}: must be printable ASCII, and not empty`],
    undefined,
    'invalid_request',
  );
}

export class Transport {
  readonly url: string;
  private readonly apiKey: string | undefined;
  private readonly exactNumbers: boolean;
  private readonly trace: TraceContext | undefined;

  constructor(options: ClientOptions) {
    this.url = (options.url ?? discoverUrl(process.env)).replace(/(?<!\/)\/+$/, '');
    if (!/^https?:$/.test(URL.parse(this.url)?.protocol ?? '')) {
      throw new Error(`LONGHAUL_URL must be a URL such as http://127.0.0.1:8420, not '${this.url}'.`);
    }
    this.apiKey = options.apiKey ?? discoverApiKey(process.env, this.url);
    // `fetch` would reject such a key too, but with the key in its message.
    if (/[^!-~]/.test(this.apiKey ?? '')) throw new Error('LONGHAUL_API_KEY must be printable ASCII without spaces.');
    this.exactNumbers = options.exactNumbers ?? false;
    const { TRACEPARENT: traceparent, TRACESTATE: tracestate } = process.env;
    this.trace = readTraceContext(options.traceparent === undefined ? { traceparent, tracestate } : options);
  }

  send(path: string, call: Call = {}): Promise<Response> {
    return this.exchange(path, call, async (response) => response);
  }

  async json<T>(path: string, call: Call = {}): Promise<T> {
    const read = (response: Response): Promise<string> =>
      response.text().catch((error: unknown) => this.lost(error, call.signal));
    return this.parse(await this.exchange(path, call, read, 'application/json'));
  }

  parse<T>(text: string): T {
    try {
      return (this.exactNumbers ? parseExact(text) : JSON.parse(text)) as T;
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
      [],
      undefined,
      undefined,
      { cause: error },
    );
  }

  /** `read` is part of each try, because an answer can also be lost halfway through its body. */
  private async exchange<T>(
    path: string,
    call: Call,
    read: (response: Response) => Promise<T>,
    mediaType = '*/*',
  ): Promise<T> {
    checkPath(path);
    const { method = 'GET', body, query = {}, signal, accept } = call;
    const url = `${this.url}${path}${queryString(query)}`;
    const bytes = body instanceof Uint8Array ? body : stringifyExact(body);
    const request = { method, headers: { accept: mediaType, ...this.headersFor(call) }, body: bytes, signal };
    const attempt = async (): Promise<T> => {
      const response = await fetchThroughProxy(url, request).catch((error: unknown) => this.lost(error, signal));
      if (!response.ok && response.status !== accept) throw await this.refusal(response);
      return read(response);
    };
    if (method !== 'POST') return attempt();
    const isRepeatable = async (limit: AbortSignal): Promise<boolean> =>
      takesIdempotencyKey(await this.json<RouteDocument>('/openapi.json', { signal: limit }), path);
    return retryLostAnswer(attempt, isRepeatable, signal);
  }

  private headersFor({ method, body, trace, ifMatch, ifNoneMatch, idempotencyKey }: Call): Record<string, string> {
    const type = body instanceof Uint8Array ? 'application/octet-stream' : 'application/json';
    return {
      ...(trace?.traceparent === undefined ? this.trace : readTraceContext(trace)),
      ...(this.apiKey && { authorization: `Bearer ${this.apiKey}` }),
      ...(body !== undefined && { 'content-type': type }),
      ...(method === 'POST' && header('Idempotency-Key', idempotencyKey ?? randomUUID())),
      ...(ifMatch !== undefined && header('If-Match', ifMatch)),
      ...(ifNoneMatch !== undefined && header('If-None-Match', ifNoneMatch)),
    };
  }

  private async refusal(response: Response): Promise<LonghaulError> {
    const { status, headers } = response;
    const answer = parseErrorBody(await response.text().catch(() => ''));
    const code = codeOfAnswer(status, answer);
    const message =
      code === 'invalid_api_key' ? `${this.url} refused the API key; set LONGHAUL_API_KEY.` : answer?.error;
    return new LonghaulError(
      message ?? `${this.url} answered HTTP ${status}.${status === 413 ? ` ${PROXY_BODY_LIMIT}` : ''}`,
      status,
      answer?.validation_errors,
      Number(headers.get('retry-after')) || undefined,
      code,
      { usedBy: answer?.used_by },
    );
  }
}
