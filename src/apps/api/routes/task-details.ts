import { z } from 'zod';
import { ApiError } from '../../../contract/api/errors.js';
import { resolvedRequestSchema } from '../../../contract/api/resolved-request.js';
import { closedObject } from '../../../contract/api/validation.js';
import { followLog, readLog } from '../../../features/logs/read.js';
import { readResolvedRequest } from '../../../features/submission/resolved-request/read.js';
import { requireTask } from '../../../features/tasks/store.js';
import { idParams, requestSignal, sendText, wholeNumber, type ApiServices, type App } from '../route-parts.js';

const logQuery = closedObject({
  follow: z.stringbool('must be true or false').default(false),
  attempt: wholeNumber(1, 1e6).optional().describe('Default: the latest'),
  from_attempt: wholeNumber(1, 1e6).optional().describe('Follow from this attempt through the later ones'),
});

export function taskDetailRoutes(app: App, services: ApiServices): void {
  const tags = ['tasks'];

  app.get(
    '/api/v1/tasks/:id/logs',
    {
      schema: {
        tags,
        summary: "Read or follow a task's log, as plain text",
        params: idParams,
        querystring: logQuery,
      },
    },
    async (request, reply) => {
      const task = await requireTask(services.db, request.params.id);
      const latest = Math.max(1, task.attempt);
      const { follow, from_attempt, attempt = from_attempt ?? latest } = request.query;
      if (attempt > latest)
        throw new ApiError('not_found', `The task has no attempt ${attempt}; its latest is ${task.attempt}.`);
      const ref = { taskId: task.task_id, attempt };
      void reply.header('longhaul-attempt', attempt);
      if (!follow) return sendText(reply, readLog(services, ref));
      // Send the headers at once, because the first line may take a long time.
      const flushHeaders = (): void => reply.raw.flushHeaders();
      reply.raw.once('pipe', flushHeaders);
      const onward = request.query.attempt === undefined;
      return sendText(reply, followLog(services, ref, { onward, signal: requestSignal(services, reply) }));
    },
  );

  app.get(
    '/api/v1/tasks/:id/request',
    {
      schema: {
        tags,
        summary: "Read a task's request as it was resolved, without secret values",
        params: idParams,
        response: { 200: resolvedRequestSchema },
      },
    },
    (request) => readResolvedRequest(services, request.params.id),
  );

  app.get(
    '/api/v1/tasks/:id/brief',
    { schema: { tags, summary: "Read a task's brief", params: idParams } },
    async (request, reply) => {
      const { brief_key: key } = await requireTask(services.db, request.params.id);
      const object = key ? await services.store.get(key) : undefined;
      if (!object)
        throw new ApiError(
          'not_found',
          key ? `The brief ${key} is no longer in the store.` : 'The task has no brief yet.',
        );
      return reply.type('application/json').header('content-length', object.size).send(object.stream);
    },
  );
}
