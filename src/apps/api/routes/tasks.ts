import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { invalid } from '../../../contract/api/errors.js';
import { BODY_JSON_LIMITS, LIMITS } from '../../../contract/api/limits.js';
import { submissionSchema, taskPageSchema, taskRecordSchema, type Submission } from '../../../contract/api/record.js';
import { taskRequestSchema } from '../../../contract/api/request.js';
import {
  bulkCancelRequestSchema,
  bulkCancelSchema,
  taskCountSchema,
  taskFilterFields,
  taskTagsSchema,
} from '../../../contract/api/task-filter.js';
import { taskInputsSchema } from '../../../contract/api/task-inputs.js';
import { blankAsAbsent, closedObject } from '../../../contract/api/validation.js';
import { readTaskInputs } from '../../../features/dashboard/task-inputs.js';
import { cancelMatching } from '../../../features/queue/bulk-cancel.js';
import { eraseOnceClosed } from '../../../features/retention/erase.js';
import { rerunTask } from '../../../features/submission/rerun.js';
import { submitTask, type SubmitContext } from '../../../features/submission/submit.js';
import { cancelTask } from '../../../features/tasks/cancel.js';
import { listTasks, suggestTags } from '../../../features/tasks/list.js';
import { awaitRecord, toTaskRecord } from '../../../features/tasks/records.js';
import { countTasks } from '../../../features/tasks/store/filters.js';
import { isObject } from '../../../lib/text.js';
import { readTraceContext } from '../../../lib/trace-context.js';
import { readJson } from '../bodies.js';
import { NO_CONTENT } from '../media.js';
import { pageFields } from '../paging.js';
import { idParams, requestSignal, waitQuery, type ApiDeps, type App } from '../route-parts.js';

/** A query's booleans are text. */
function flag({ description = '' }: z.ZodType): z.ZodOptional<z.ZodType<boolean, string>> {
  return z.stringbool('must be true or false').optional().describe(description);
}

/** Stray spaces are no search, where a bulk cancel refuses them. */
function searchText<Schema extends z.ZodType>(schema: Schema): z.ZodPreprocess<Schema> {
  return z.preprocess((value) => (typeof value === 'string' ? value.trim() || undefined : value), schema);
}

const filterQuery = closedObject({
  status: blankAsAbsent(taskFilterFields.status),
  needs_input: blankAsAbsent(flag(taskFilterFields.needs_input)),
  reason: blankAsAbsent(taskFilterFields.reason),
  ended_since: blankAsAbsent(taskFilterFields.ended_since),
  internal: blankAsAbsent(flag(taskFilterFields.internal)),
  agent: blankAsAbsent(taskFilterFields.agent),
  session_id: blankAsAbsent(taskFilterFields.session_id),
  tag: blankAsAbsent(taskFilterFields.tag),
  id_prefix: blankAsAbsent(taskFilterFields.id_prefix),
  workflow_id: blankAsAbsent(taskFilterFields.workflow_id),
  q: searchText(taskFilterFields.q),
});
const listQuery = closedObject({ ...filterQuery.shape, ...pageFields });
const tagQuery = closedObject({
  q: searchText(taskFilterFields.tag.describe('A part of the tag, in any letter case')),
});

function contextOf({ headers, creationId }: FastifyRequest): SubmitContext {
  return { traceContext: readTraceContext(headers), creationId };
}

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
    const { request } = reply;
    const record = await submitTask(deps, body, request.keyName, contextOf(request));
    void reply.status(record.deduplicated ? 200 : 201).header('location', `/api/v1/tasks/${record.task_id}`);
    return record;
  };

  for (const [base, suffix] of Object.entries({ '/api/v1/tasks': '', '/tasks': 'Unversioned' })) {
    app.post(base, { ...submitting, schema: { ...submission, operationId: `submitTask${suffix}` } }, (request, reply) =>
      submit(readJson(request.body, 'task request', BODY_JSON_LIMITS.task), reply),
    );
    app.get(
      `${base}/:id`,
      {
        schema: {
          tags,
          operationId: `getTask${suffix}`,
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
      schema: {
        ...submission,
        operationId: 'submitAgentTask',
        summary: 'Submit a task to this agent',
        params: z.object({ slug: z.string() }),
      },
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
        operationId: 'listTasks',
        summary: 'List tasks, newest first',
        querystring: listQuery,
        response: { 200: taskPageSchema },
      },
    },
    (request) => listTasks(deps, request.query),
  );

  app.get(
    '/api/v1/tasks/count',
    {
      schema: {
        tags,
        operationId: 'countTasks',
        summary: 'Count the tasks that match a filter',
        querystring: filterQuery,
        response: { 200: taskCountSchema },
      },
    },
    ({ query }) => countTasks(deps.db, query),
  );

  app.get(
    '/api/v1/tasks/tags',
    {
      schema: {
        tags,
        operationId: 'listTaskTags',
        summary: 'List the commonest tags of recent tasks',
        querystring: tagQuery,
        response: { 200: taskTagsSchema },
      },
    },
    ({ query }) => suggestTags(deps.db, query.q),
  );

  app.get(
    '/api/v1/tasks/:id/inputs',
    {
      schema: {
        tags,
        operationId: 'getTaskInputs',
        summary: "Read a task's branch and the names of its input files",
        params: idParams,
        response: { 200: taskInputsSchema },
      },
    },
    ({ params }) => readTaskInputs(deps.db, params.id),
  );

  app.post(
    '/api/v1/tasks/:id/cancel',
    {
      config: { role: 'submit' },
      schema: {
        tags,
        operationId: 'cancelTask',
        summary: 'Cancel a task',
        params: idParams,
        response: { 202: taskRecordSchema },
      },
    },
    async (request, reply) =>
      reply.status(202).send(await toTaskRecord(deps, await cancelTask(deps, request.params.id, request.keyName))),
  );

  app.post(
    '/api/v1/tasks/cancel',
    {
      config: { role: 'submit' },
      schema: {
        tags,
        operationId: 'cancelMatchingTasks',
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
        operationId: 'rerunTask',
        summary: "Run a task's request again, as a new task",
        params: idParams,
        response: { 201: submissionSchema },
      },
    },
    async (request, reply) =>
      reply.status(201).send(await rerunTask(deps, request.params.id, request.keyName, contextOf(request))),
  );

  app.delete(
    '/api/v1/tasks/:id',
    {
      schema: {
        tags,
        operationId: 'deleteTask',
        summary: 'Delete an ended task with its brief, logs and files',
        response: NO_CONTENT,
        params: idParams,
      },
    },
    async (request, reply) => {
      await eraseOnceClosed(deps, request.params.id, requestSignal(deps, reply, 20));
      return reply.status(204).send();
    },
  );
}
