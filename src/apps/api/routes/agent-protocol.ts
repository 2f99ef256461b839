import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import {
  acknowledgementSchema,
  callbackAnswerSchema,
  checkInAnswerSchema,
} from '../../../contract/api/agent-answers.js';
import { ApiError } from '../../../contract/api/errors.js';
import { LIMITS } from '../../../contract/api/limits.js';
import { closedObject, validate } from '../../../contract/api/validation.js';
import { agentResultSchema, callbackSchema } from '../../../contract/runner/callback.js';
import type { CheckInRequest } from '../../../contract/runner/capabilities.js';
import { SIGNATURE_HEADER } from '../../../contract/workflow/names.js';
import { checkIn, receiveCallback, receiveLog, receiveResult } from '../../../features/agent-protocol/protocol.js';
import { noteRefusedCallback } from '../../../features/agent-protocol/refused-callback.js';
import { authenticateAgent, checkSignature, type AgentCaller } from '../../../features/tasks/authenticate.js';
import { DatabaseUnavailable } from '../../../platform/db/database.js';
import { countRequest } from '../../../platform/db/rate-limit.js';
import { bearerOf } from '../auth.js';
import { readJson } from '../bodies.js';
import { toApiError } from '../errors.js';
import { TAKES_BYTES } from '../media.js';
import { idParams, wholeNumber, type ApiDeps, type App } from '../route-parts.js';

function bytesOf(request: FastifyRequest): Buffer {
  return Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
}

function tryReadJson(request: FastifyRequest): unknown {
  try {
    return readJson(request.body, 'callback payload');
  } catch {
    return undefined;
  }
}

export function agentProtocolRoutes(app: App, deps: ApiDeps): void {
  const common = { tags: ['agent protocol'], security: [{ taskToken: [] }], params: idParams };
  const authenticate = (request: FastifyRequest): Promise<AgentCaller> =>
    authenticateAgent(deps.db, (request.params as { id: string }).id, bearerOf(request));

  const enforceRateLimit = (request: FastifyRequest): Promise<void> =>
    countRequest(
      deps.db,
      `callback/${request.ip}`,
      deps.settings.callbackRateLimit,
      'callbacks a minute from this address',
    );

  /**
   * Records why a callback was rejected before answering, and so before the agent can exit. Nothing is recorded for a
   * caller without the token. This is an error handler because a body that is too large never reaches the route.
   */
  const rejectCallback = async (error: FastifyError, request: FastifyRequest): Promise<never> => {
    const apiError = toApiError(error, request);
    if (apiError.code === 'rate_limited' || error instanceof DatabaseUnavailable) throw apiError;
    const caller = await authenticate(request).catch((cause: unknown) => {
      if (!(cause instanceof ApiError)) throw cause;
    });
    if (caller) await noteRefusedCallback(deps.db, caller, apiError, tryReadJson(request));
    if (apiError.status < 500) await enforceRateLimit(request);
    throw apiError;
  };

  app.post(
    '/api/v1/tasks/:id/checkin',
    {
      schema: {
        ...common,
        operationId: 'checkIn',
        summary: 'Check in, and get the URL of the brief',
        response: { 200: checkInAnswerSchema },
      },
    },
    async (request) => {
      const caller = await authenticate(request);
      // Only the runner's body is read; a custom agent may send anything.
      const body =
        caller.task.spec?.runnerType && bytesOf(request).length > 0 ? readJson(request.body, 'check-in') : {};
      return checkIn(deps, caller, body as CheckInRequest);
    },
  );

  app.post(
    '/api/v1/tasks/:id/callback',
    {
      bodyLimit: LIMITS.callbackBytes,
      errorHandler: (error: FastifyError, request, reply: FastifyReply) =>
        void rejectCallback(error, request).catch((rejection: unknown) => void reply.send(rejection)),
      schema: {
        ...common,
        operationId: 'sendCallback',
        summary: 'Report how the task ended',
        body: callbackSchema,
        response: { 200: callbackAnswerSchema },
      },
    },
    async (request) => {
      const caller = await authenticate(request);
      checkSignature(deps, caller, bytesOf(request), request.headers[SIGNATURE_HEADER]?.toString());
      const payload = validate(callbackSchema, readJson(request.body, 'callback payload'), 'callback payload');
      // Many pods share an address, so a first valid callback is never rate-limited.
      if (caller.attempt.called_back) await enforceRateLimit(request);
      await receiveCallback(deps, caller, payload);
      return { status: 'ok' as const, task_guid: caller.task.task_id };
    },
  );

  app.post(
    '/api/v1/tasks/:id/result',
    {
      schema: {
        ...common,
        operationId: 'setResult',
        summary: 'Set the result text, before the callback',
        body: agentResultSchema,
        response: { 200: acknowledgementSchema },
      },
    },
    async (request) => {
      const caller = await authenticate(request);
      await receiveResult(deps.db, caller, validate(agentResultSchema, readJson(request.body, 'result'), 'result'));
      return { status: 'ok' as const };
    },
  );

  app.post(
    '/api/v1/tasks/:id/logs',
    {
      bodyLimit: LIMITS.logChunkBytes,
      schema: {
        ...common,
        ...TAKES_BYTES,
        operationId: 'appendLog',
        summary: 'Append bytes to the log (the runner only)',
        querystring: closedObject({ offset: wholeNumber(0, 2 ** 50) }),
        response: { 200: acknowledgementSchema },
      },
    },
    async (request) => {
      await receiveLog(deps, await authenticate(request), { offset: request.query.offset, bytes: bytesOf(request) });
      return { status: 'ok' as const };
    },
  );
}
