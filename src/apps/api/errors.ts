import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionError, FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { ApiError, type ApiErrorBody } from '../../contract/api/errors.js';
import { KIB, MIB } from '../../contract/api/limits.js';
import { describeError } from '../../lib/errors.js';
import { truncate } from '../../lib/text.js';
import { DatabaseUnavailable } from '../../platform/db/database.js';
import { DiskFull } from '../../platform/storage/disk.js';
import { StoreUnavailable } from '../../platform/storage/object-store.js';
import { TemporalUnavailable } from '../../platform/temporal/calls.js';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

const OUTAGES = [
  [DatabaseUnavailable, 'The database'],
  [TemporalUnavailable, 'Temporal'],
  [StoreUnavailable, 'The object store'],
] as const;

export function toApiError(error: FastifyError, request: FastifyRequest): ApiError {
  if (error instanceof ApiError) return error;
  const diskFull = [error, error.cause].find((cause) => cause instanceof DiskFull);
  if (diskFull) return new ApiError('disk_full', diskFull.message);
  if (error.code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
    const { bodyLimit } = request.routeOptions;
    return new ApiError(
      'too_large',
      `The body is larger than the limit of ${bodyLimit >= MIB ? `${bodyLimit / MIB} MiB` : `${bodyLimit / KIB} KiB`}.`,
    );
  }
  const status = error.statusCode ?? 500;
  if (status < 500)
    return new ApiError(
      'invalid_request',
      error.message,
      status === 400 ? { validationErrors: [error.message] } : { status },
    );
  // The cause goes only to the log, because it may name hosts and agents read these answers too.
  const unavailable = OUTAGES.find(([type]) => error instanceof type)?.[1];
  const context = { task_id: (request.params as { id?: string } | undefined)?.id, route: request.routeOptions.url };
  if (!unavailable) request.log.error({ ...context, err: error }, 'A request failed');
  else request.log.warn({ ...context, error: describeError(error) }, 'A request met an outage');
  return unavailable
    ? new ApiError('unavailable', `${unavailable} is unavailable; try again.`, { retryAfterSeconds: 2 })
    : new ApiError('internal_error', "Internal error; the API's log has the cause.");
}

export function answerErrorsAsJson(app: FastifyInstance): void {
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const { status, code, message, details } = toApiError(error, request);
    if (details.retryAfterSeconds) void reply.header('retry-after', details.retryAfterSeconds);
    if (status === 401) void reply.header('www-authenticate', 'Bearer');
    return reply
      .status(status)
      .type('application/json')
      .send({
        error: message,
        code,
        validation_errors: details.validationErrors,
        used_by: details.usedBy,
      } satisfies ApiErrorBody);
  });
  app.setNotFoundHandler((request) => {
    const [url = ''] = request.url.split('?');
    const methods = METHODS.filter((method) => app.findRoute({ method, url }));
    const cure = methods.length > 0 ? `this path takes ${methods.join(', ')}` : 'see /openapi.json';
    throw new ApiError('route_not_found', `There is no route ${request.method} ${truncate(url, 200)}; ${cure}.`);
  });
}

/** For a URL that the router cannot decode. */
export function answerInvalidUrl(error: FastifyError, _request: FastifyRequest, reply: FastifyReply): void {
  const body: ApiErrorBody = { error: 'Invalid URL.', code: 'invalid_request', validation_errors: [error.message] };
  void reply.status(400).send(body);
}

const INVALID_HTTP_STATUSES: Record<string, number> = { ERR_HTTP_REQUEST_TIMEOUT: 408, HPE_HEADER_OVERFLOW: 431 };

/** For a request that Node's HTTP parser rejects. No `reply` exists yet, so the answer is written to the socket. */
export function answerInvalidHttp(error: ConnectionError, socket: Socket): void {
  if (error.code === 'ECONNRESET' || socket.destroyed) return;
  const status = INVALID_HTTP_STATUSES[error.code] ?? 400;
  const reason = STATUS_CODES[status] ?? '';
  const body = JSON.stringify({ error: reason, code: 'invalid_request' } satisfies ApiErrorBody);
  const head = `HTTP/1.1 ${status} ${reason}\r\nContent-Length: ${body.length}\r\nContent-Type: application/json`;
  if (socket.writable) socket.write(`${head}\r\n\r\n${body}`);
  socket.destroy(error);
}

/** Answers without throwing, because a route's error handler may use the database, which is about to close. */
export function rejectWhileClosing(app: FastifyInstance, closing: AbortSignal): void {
  app.addHook('onRequest', (_request, reply, done) => {
    if (!closing.aborted) return done();
    void reply.status(503).send({ error: 'Service Unavailable', code: 'unavailable' } satisfies ApiErrorBody);
  });
}
