import { z } from 'zod';
import { eventPageSchema } from '../../../contract/api/events.js';
import { MIB } from '../../../contract/api/limits.js';
import { taskRecordSchema } from '../../../contract/api/record.js';
import { closedObject, validate, withoutNulls } from '../../../contract/api/validation.js';
import { inputSchema } from '../../../contract/runner/event-schema.js';
import type { TaskEvent } from '../../../contract/runner/events.js';
import { sendInput } from '../../../features/events/messages.js';
import { followEvents, readEventPage } from '../../../features/events/read.js';
import { continueAnsweredTask } from '../../../features/execution/parking.js';
import { toTaskRecord } from '../../../features/tasks/records.js';
import { requireTask } from '../../../features/tasks/store/reads.js';
import { readJson } from '../bodies.js';
import { jsonOrEventStream } from '../media.js';
import { idParams, requestSignal, wholeNumber, type ApiDeps, type App } from '../route-parts.js';
import { sendEvents, type Frame } from '../sse.js';

const position = wholeNumber(0, 2 ** 31 - 1);
const eventQuery = closedObject({
  after: position.default(0).describe('Like the Last-Event-ID header'),
  format: z.enum(['sse', 'json']).optional().describe('Default: by the Accept header'),
  limit: wholeNumber(1, 10_000).default(1000).describe('For JSON'),
});
const eventHeaders = z.object({ 'Last-Event-ID': position.optional() });

async function* toFrames(events: AsyncIterable<TaskEvent>): AsyncGenerator<Frame> {
  for await (const event of events) yield { id: event.id, event: event.type, data: event };
  yield { event: 'end', data: { type: 'end' } };
}

export function taskEventRoutes(app: App, deps: ApiDeps): void {
  const tags = ['tasks'];

  app.get(
    '/api/v1/tasks/:id/events',
    {
      schema: {
        tags,
        operationId: 'listTaskEvents',
        summary: "Follow a task's events (SSE), or read them as JSON",
        params: idParams,
        querystring: eventQuery,
        response: jsonOrEventStream(eventPageSchema),
      },
    },
    async (request, reply) => {
      const { task_id } = await requireTask(deps.db, request.params.id);
      const { accept = '', 'last-event-id': last } = request.headers;
      const { 'Last-Event-ID': after = request.query.after } = validate(
        eventHeaders,
        { 'Last-Event-ID': last || undefined },
        'header',
      );
      const asksForJson = accept.includes('application/json') && !accept.includes('text/event-stream');
      if ((request.query.format ?? (asksForJson ? 'json' : 'sse')) === 'json')
        return readEventPage(deps.db, task_id, { after, limit: request.query.limit });
      return sendEvents(reply, toFrames(followEvents(deps, task_id, { after, signal: requestSignal(deps, reply) })));
    },
  );

  app.post(
    '/api/v1/tasks/:id/input',
    {
      bodyLimit: 2 * MIB,
      config: { role: 'submit' },
      schema: {
        tags,
        operationId: 'sendTaskInput',
        summary: "Answer an agent's question, or send it a message",
        params: idParams,
        body: inputSchema,
        response: { 202: taskRecordSchema },
      },
    },
    async (request, reply) => {
      const input = validate(inputSchema, withoutNulls(readJson(request.body, 'input'), inputSchema.shape), 'input');
      const task = await sendInput(deps.db, request.params.id, input);
      if (task.slot === 'parked') await continueAnsweredTask(deps, task);
      return reply.status(202).send(await toTaskRecord(deps, task));
    },
  );
}
