import { z } from 'zod';
import { briefSchema } from '../../../contract/api/brief.js';
import { resolvedRequestSchema } from '../../../contract/api/resolved-request.js';
import { taskTimingsSchema } from '../../../contract/api/timings.js';
import { closedObject } from '../../../contract/api/validation.js';
import { openBrief } from '../../../features/execution/brief.js';
import { followLog, readLog, requireLogAttempt } from '../../../features/logs/read.js';
import { readResolvedRequest } from '../../../features/submission/resolved-request/read.js';
import { readTimings } from '../../../features/traces/timings.js';
import { TEXT } from '../media.js';
import { idParams, requestSignal, sendText, wholeNumber, type ApiDeps, type App } from '../route-parts.js';
import { sendObject } from '../streams.js';

const logQuery = closedObject({
  follow: z.stringbool('must be true or false').default(false),
  timestamps: z
    .stringbool('must be true or false')
    .default(false)
    .describe('Start each line with the second in which it arrived, or with a dash'),
  attempt: wholeNumber(1, 1e6).optional().describe('Default: the latest, after the parked ones that it continues'),
  from_attempt: wholeNumber(1, 1e6).optional().describe('Follow from this attempt through the later ones'),
});

export function taskDetailRoutes(app: App, deps: ApiDeps): void {
  const tags = ['tasks'];

  app.get(
    '/api/v1/tasks/:id/logs',
    {
      schema: {
        tags,
        operationId: 'getTaskLog',
        summary: "Read or follow a task's log, as plain text",
        params: idParams,
        querystring: logQuery,
        response: TEXT,
      },
    },
    async (request, reply) => {
      const { follow, timestamps, attempt, from_attempt } = request.query;
      const ref = await requireLogAttempt(deps.db, request.params.id, attempt ?? from_attempt);
      void reply.header('longhaul-attempt', ref.attempt);
      const options = { timestamps, includeLaterAttempts: attempt === undefined };
      if (!follow) return sendText(reply, readLog(deps, ref, options));
      // Send the headers at once, because the first line may take a long time.
      const flushHeaders = (): void => reply.raw.flushHeaders();
      reply.raw.once('pipe', flushHeaders);
      return sendText(reply, followLog(deps, ref, { ...options, signal: requestSignal(deps, reply) }));
    },
  );

  app.get(
    '/api/v1/tasks/:id/request',
    {
      schema: {
        tags,
        operationId: 'getTaskRequest',
        summary: "Read a task's request as it was resolved, without secret values",
        params: idParams,
        response: { 200: resolvedRequestSchema },
      },
    },
    (request) => readResolvedRequest(deps, request.params.id),
  );

  app.get(
    '/api/v1/tasks/:id/timings',
    {
      schema: {
        tags,
        operationId: 'getTaskTimings',
        summary: "Read where a task's time went",
        params: idParams,
        response: { 200: taskTimingsSchema },
      },
    },
    (request) => readTimings(deps, request.params.id),
  );

  app.get(
    '/api/v1/tasks/:id/brief',
    {
      schema: {
        tags,
        operationId: 'getTaskBrief',
        summary: "Read a task's brief",
        params: idParams,
        response: { 200: briefSchema },
      },
    },
    async (request, reply) => sendObject(reply, await openBrief(deps, request.params.id), 'application/json'),
  );
}
