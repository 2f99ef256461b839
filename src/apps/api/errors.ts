import type { FastifyError, FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { ApiError } from '../../contract/api/errors.js';
import { KIB, MIB } from '../../contract/api/limits.js';
import { describeError } from '../../lib/errors.js';
import { truncate } from '../../lib/text.js';
import { DatabaseUnavailable } from '../../platform/db/database.js';
import { StoreUnavailable } from '../../platform/storage/object-store.js';
import { TemporalUnavailable } from '../../platform/temporal/calls.js';

export const errorSchema = z.object({
  error: z.string(),
  code: z.string(),
  validation_errors: z.array(z.string()).optional(),
});

const PARTS = [
  [DatabaseUnavailable, 'The database'],
  [TemporalUnavailable, 'Temporal'],
  [StoreUnavailable, 'The object store'],
] as const;

export function toApiError(error: FastifyError, request: FastifyRequest): ApiError {
  if (error instanceof ApiError) return error;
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
  // The cause may name hosts, and agents read these answers too; it goes to the log.
  const part = PARTS.find(([type]) => error instanceof type)?.[1];
  const context = { task_id: (request.params as { id?: string } | undefined)?.id, route: request.routeOptions.url };
  if (!part) request.log.error({ ...context, err: error }, 'A request failed');
  else request.log.warn({ ...context, error: describeError(error) }, 'A request met an outage');
  return part
    ? new ApiError('unavailable', `${part} is unavailable; try again.`, { retryAfterSeconds: 2 })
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
      .send({ error: message, code, validation_errors: details.validationErrors });
  });
  app.setNotFoundHandler((request) => {
    throw new ApiError(
      'route_not_found',
      `There is no route ${request.method} ${truncate(request.url.split('?')[0] ?? '', 200)}; see /openapi.json.`,
    );
  });
}
