import type { FastifyContextConfig, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { invalid } from '../../contract/api/errors.js';
import { answerOrTurn, type Answer, type Turn } from '../../features/idempotency/idempotency.js';
import { describeError } from '../../lib/errors.js';
import { sha256 } from '../../lib/hashing.js';
import { bearerOf } from './auth.js';
import { requestSignal, type ApiDeps } from './route-parts.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** For a POST that knows a repeat in a way of its own. */
    handlesRepeats?: boolean;
  }
  interface FastifySchema {
    /** The route takes an `Idempotency-Key`. */
    'x-idempotent'?: boolean;
  }
  interface FastifyRequest {
    /** The id for what the request creates. A repeat after a crash gets the same one, and so finds the thing made. */
    creationId: string | undefined;
  }
}

const KEPT_HEADERS = ['content-type', 'location', 'etag'];

/** A POST that a `read` key may send changes nothing. */
function takesKey(method: unknown, config: FastifyContextConfig | undefined): boolean {
  return method === 'POST' && config?.role !== 'read' && !config?.handlesRepeats;
}

function idempotencyKeyOf({ method, routeOptions, headers }: FastifyRequest): string | undefined {
  const key = headers['idempotency-key']?.toString();
  if (key === undefined || !takesKey(method, routeOptions.config)) return undefined;
  if (/^[ -~]{1,255}$/.test(key)) return key;
  throw invalid('header', ['Idempotency-Key: must be 1 to 255 printable ASCII characters, such as a UUID']);
}

function answerOf(reply: FastifyReply, payload: unknown): Answer {
  const kept = KEPT_HEADERS.filter((name) => reply.hasHeader(name));
  return {
    status: reply.statusCode,
    headers: Object.fromEntries(kept.map((name) => [name, String(reply.getHeader(name))])),
    body: typeof payload === 'string' ? payload : '',
  };
}

/** Lets every POST that is added to `app` afterwards take an `Idempotency-Key`. It follows `requireApiKey`. */
export function honourIdempotencyKeys(app: FastifyInstance, deps: ApiDeps): void {
  const turns = new WeakMap<FastifyRequest, Turn>();

  app.addHook('onRoute', (route) => {
    if (takesKey(route.method, route.config)) route.schema = { ...route.schema, 'x-idempotent': true };
  });

  app.addHook('preHandler', async (request, reply) => {
    const idempotencyKey = idempotencyKeyOf(request);
    if (idempotencyKey === undefined) return undefined;
    const requestHash = sha256(`${request.url} ${sha256(Buffer.isBuffer(request.body) ? request.body : '')}`);
    const keyed = { apiKey: bearerOf(request) ?? '', idempotencyKey, requestHash };
    const found = await answerOrTurn(deps.db, keyed, requestSignal(deps, reply));
    if ('status' in found)
      return reply.status(found.status).headers(found.headers).header('idempotent-replayed', 'true').send(found.body);
    turns.set(request, found);
    request.creationId = found.creationId;
    return undefined;
  });

  // The answer is stored before it is sent, since the caller may lose it on the way.
  app.addHook('onSend', async (request, reply, payload) => {
    await turns
      .get(request)
      ?.end(answerOf(reply, payload))
      .catch((error: unknown) => request.log.warn({ error: describeError(error) }, 'Could not store an answer'));
    return payload;
  });
}
