import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { agentResultSchema, callbackSchema, type CallbackPayload } from '../../contract/callback.js';
import type { CheckInRequest } from '../../contract/capabilities.js';
import { Refusal } from '../../contract/errors.js';
import { LIMITS } from '../../contract/limits.js';
import { SIGNATURE_HEADER } from '../../contract/names.js';
import { closedObject, validate } from '../../contract/validation.js';
import { countRequest } from '../../db/rate-limit.js';
import { authenticateAgent, checkSignature, type Caller } from '../../tasks/agents/authenticate.js';
import { checkIn, takeCallback, takeLog, takeResult } from '../../tasks/agents/protocol.js';
import { bearerOf } from '../auth.js';
import { readJson } from '../bodies.js';
import { errors, taskParams, wholeNumber, type ApiServices, type App } from '../route-parts.js';

const ok = z.object({ status: z.literal('ok') });

function bytesOf(request: FastifyRequest): Buffer {
  return Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
}

export function agentProtocolRoutes(app: App, services: ApiServices): void {
  const common = { tags: ['agent protocol'], security: [{ taskToken: [] }], params: taskParams };
  const authenticate = (request: FastifyRequest): Promise<Caller> =>
    authenticateAgent(services, (request.params as { id: string }).id, bearerOf(request));

  const readCallback = async (request: FastifyRequest): Promise<{ caller: Caller; payload: CallbackPayload }> => {
    const caller = await authenticate(request);
    checkSignature(services, caller, bytesOf(request), request.headers[SIGNATURE_HEADER]?.toString());
    return {
      caller,
      payload: validate(callbackSchema, readJson(request.body, 'callback payload'), 'callback payload'),
    };
  };

  app.post(
    '/api/v1/tasks/:id/checkin',
    {
      schema: {
        ...common,
        summary: 'Check in',
        response: { 200: z.object({ brief_url: z.string(), brief_sha256: z.string() }), ...errors },
      },
    },
    async (request) => {
      const caller = await authenticate(request);
      // Any other program may send what it likes.
      const body =
        caller.task.spec?.runnerType && bytesOf(request).length > 0 ? readJson(request.body, 'check-in') : {};
      return checkIn(services, caller, body as CheckInRequest);
    },
  );

  app.post(
    '/api/v1/tasks/:id/callback',
    {
      bodyLimit: LIMITS.callbackBytes,
      schema: {
        ...common,
        summary: 'Report the ending',
        body: callbackSchema,
        response: { 200: ok.extend({ task_guid: z.string() }), ...errors },
      },
    },
    async (request) => {
      const count = (): Promise<void> =>
        countRequest(services.db, `callback/${request.ip}`, services.settings.callbackRateLimit);
      const { caller, payload } = await readCallback(request).catch(async (error: unknown) => {
        if (error instanceof Refusal) await count();
        throw error;
      });
      // Many pods share an address, so a first valid callback is never refused for rate.
      if (caller.attempt.called_back) await count();
      await takeCallback(services, caller, payload);
      return { status: 'ok' as const, task_guid: caller.task.task_id };
    },
  );

  app.post(
    '/api/v1/tasks/:id/result',
    {
      schema: {
        ...common,
        summary: 'Set the result text, before the callback',
        body: agentResultSchema,
        response: { 200: ok, ...errors },
      },
    },
    async (request) => {
      const caller = await authenticate(request);
      await takeResult(services, caller, validate(agentResultSchema, readJson(request.body, 'result'), 'result'));
      return { status: 'ok' as const };
    },
  );

  app.post(
    '/api/v1/tasks/:id/logs',
    {
      bodyLimit: LIMITS.logChunkBytes,
      schema: {
        ...common,
        summary: 'Append bytes to the log (the runner only)',
        querystring: closedObject({ offset: wholeNumber(0, 2 ** 50) }),
        response: { 200: ok, ...errors },
      },
    },
    async (request) => {
      await takeLog(services, await authenticate(request), { offset: request.query.offset, bytes: bytesOf(request) });
      return { status: 'ok' as const };
    },
  );
}
