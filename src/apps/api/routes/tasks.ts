import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { invalid } from '../../../contract/api/errors.js';
import { BODY_JSON_LIMITS, LIMITS } from '../../../contract/api/limits.js';
import { submissionSchema, taskPageSchema, taskRecordSchema, type Submission } from '../../../contract/api/record.js';
import { taskRequestSchema } from '../../../contract/api/request.js';
import { bulkCancelRequestSchema, bulkCancelSchema, taskFilterFields } from '../../../contract/api/task-filter.js';
import { blankAsAbsent, closedObject } from '../../../contract/api/validation.js';
import { deleteOnceClosed } from '../../../features/execution/delete-task.js';
import { cancelMatching } from '../../../features/queue/bulk-cancel.js';
import { rerunTask } from '../../../features/submission/rerun.js';
import { submitTask } from '../../../features/submission/submit.js';
import { cancelTask } from '../../../features/tasks/cancel.js';
import { awaitRecord, listTasks, toTaskRecord } from '../../../features/tasks/records.js';
import { isObject } from '../../../lib/text.js';
import { readTraceContext } from '../../../lib/trace-context.js';
import { readJson } from '../bodies.js';
import { pageFields } from '../paging.js';
import { idParams, requestSignal, waitQuery, type ApiDeps, type App } from '../route-parts.js';

const listQuery = closedObject({
  status: blankAsAbsent(taskFilterFields.status),
  agent: blankAsAbsent(taskFilterFields.agent),
  session_id: blankAsAbsent(taskFilterFields.session_id),
  tag: blankAsAbsent(taskFilterFields.tag),
  workflow_id: blankAsAbsent(taskFilterFields.workflow_id),
  q: blankAsAbsent(taskFilterFields.q),
  ...pageFields,
});

export function taskRoutes(app: App, deps: ApiDeps): void {
  const tags = ['tasks'];
  const submission = {
    tags,
    summary: 'Submit a task',
    body: taskRequestSchema,
    response: { 200: submissionSchema, 201: submissionSchema },
  };
  const submitting = { bodyLimit: LIMITS.bodyBytes, config: { role: 'submit' } } as const;
  const submit = async (body: unknown, reply: FastifyReply): Promise<Submission> => {
    const { keyName, headers } = reply.request;
    const record = await submitTask(deps, body, keyName, { traceContext: readTraceContext(headers) });
    void reply.status(record.deduplicated ? 200 : 201).header('location', `/api/v1/tasks/${record.task_id}`);
    return record;
  };

  for (const base of ['/api/v1/tasks', '/tasks']) {
    app.post(base, { ...submitting, schema: submission }, (request, reply) =>
      submit(readJson(request.body, 'task request', BODY_JSON_LIMITS.task), reply),
    );
    app.get(
      `${base}/:id`,
      {
        schema: {
          tags,
          summary: 'Read a task',
          params: idParams,
          querystring: waitQuery,
          response: { 200: taskRecordSchema },
        },
      },
      (request, reply) => awaitRecord(deps, request.params.id, requestSignal(deps, reply, request.query.wait)),
    );
  }

  app.post(
    '/api/v1/agents/:slug/tasks',
    {
      ...submitting,
      schema: { ...submission, summary: 'Submit a task to this agent', params: z.object({ slug: z.string() }) },
    },
    (request, reply) => {
      const { slug } = request.params;
      const body = readJson(request.body, 'task request', BODY_JSON_LIMITS.task);
      if (isObject(body) && (body.agent ?? slug) !== slug)
        throw invalid('task request', ['agent: must be absent, or the agent in the URL']);
      return submit(isObject(body) ? { ...body, agent: slug } : body, reply);
    },
  );

  app.get(
    '/api/v1/tasks',
    {
      schema: {
        tags,
        summary: 'List tasks, newest first',
        querystring: listQuery,
        response: { 200: taskPageSchema },
      },
    },
    (request) => listTasks(deps, request.query),
  );

  app.post(
    '/api/v1/tasks/:id/cancel',
    {
      config: { role: 'submit' },
      schema: { tags, summary: 'Cancel a task', params: idParams, response: { 202: taskRecordSchema } },
    },
    async (request, reply) =>
      reply.status(202).send(await toTaskRecord(deps, await cancelTask(deps, request.params.id))),
  );

  app.post(
    '/api/v1/tasks/cancel',
    {
      config: { role: 'submit' },
      schema: {
        tags,
        summary: 'Cancel the active tasks that match a filter, or see which they are',
        body: bulkCancelRequestSchema,
        response: { 200: bulkCancelSchema },
      },
    },
    ({ body, keyName }) => cancelMatching(deps, readJson(body, 'cancel request'), keyName),
  );

  app.post(
    '/api/v1/tasks/:id/rerun',
    {
      config: { role: 'submit' },
      schema: {
        tags,
        summary: "Run a task's request again, as a new task",
        params: idParams,
        response: { 201: submissionSchema },
      },
    },
    async ({ params, keyName, headers }, reply) =>
      reply.status(201).send(await rerunTask(deps, params.id, keyName, readTraceContext(headers))),
  );

  app.delete(
    '/api/v1/tasks/:id',
    { schema: { tags, summary: 'Delete an ended task with its brief, logs and files', params: idParams } },
    async (request, reply) => {
      await deleteOnceClosed(deps, request.params.id, requestSignal(deps, reply, 20));
      return reply.status(204).send();
    },
  );
}
