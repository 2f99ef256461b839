import { pauseRequestSchema, queueStatusSchema } from '../../../contract/api/queue.js';
import { awaitDrained, pauseQueue, resumeQueue } from '../../../features/queue/pause.js';
import { readJson } from '../bodies.js';
import { requestSignal, waitQuery, type ApiDeps, type App } from '../route-parts.js';

export function queueRoutes(app: App, deps: ApiDeps): void {
  const shared = { tags: ['queue'], response: { 200: queueStatusSchema } };

  app.get(
    '/api/v1/queue',
    {
      schema: {
        ...shared,
        operationId: 'getQueue',
        summary: "Read the queue's state, or wait until a paused queue is drained",
        querystring: waitQuery,
      },
    },
    ({ query }, reply) => awaitDrained(deps, requestSignal(deps, reply, query.wait)),
  );

  app.post(
    '/api/v1/queue/pause',
    {
      schema: {
        ...shared,
        operationId: 'pauseQueue',
        summary: 'Pause the queue: accept tasks, but give none a slot',
        body: pauseRequestSchema,
        'x-optional-body': true,
      },
    },
    ({ body, keyName }) =>
      pauseQueue(deps, Buffer.isBuffer(body) && body.length > 0 ? readJson(body, 'pause request') : {}, keyName),
  );

  app.post(
    '/api/v1/queue/resume',
    { schema: { ...shared, operationId: 'resumeQueue', summary: 'Resume the queue' } },
    ({ keyName }) => resumeQueue(deps, keyName),
  );
}
