import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { acknowledgementSchema, inboxSchema } from '../../../contract/api/agent-answers.js';
import { outputName, uuid } from '../../../contract/api/agent-options.js';
import { FILE_NAME_RULE, isFileName } from '../../../contract/api/files.js';
import { LIMITS } from '../../../contract/api/limits.js';
import { closedObject, validate } from '../../../contract/api/validation.js';
import { eventBatchSchema } from '../../../contract/runner/event-schema.js';
import { handoverSchema } from '../../../contract/runner/handover.js';
import { PHASES_HEADER } from '../../../contract/runner/phase-marks.js';
import { openCheckpoint, receiveCheckpoint } from '../../../features/agent-protocol/checkpoints.js';
import { receiveParkingOffer } from '../../../features/agent-protocol/parking-offer.js';
import { appendEvents } from '../../../features/events/append.js';
import { awaitMessages, closeInbox } from '../../../features/events/messages.js';
import { openCache, receiveCache } from '../../../features/files/caches.js';
import { openInput } from '../../../features/files/inputs.js';
import { receiveFinish, receiveOutput } from '../../../features/files/outputs.js';
import { authenticateAgent, type AgentCaller } from '../../../features/tasks/authenticate.js';
import { bearerOf } from '../auth.js';
import { readJson } from '../bodies.js';
import { BYTES, TAKES_BYTES } from '../media.js';
import { idParams, requestSignal, wholeNumber, type ApiDeps, type App } from '../route-parts.js';
import { sendObject, streamedBody, withStreamedBodies } from '../streams.js';

const BASE = '/api/v1/tasks/:id/agent';
const OK = { status: 'ok' } as const;
const INBOX_WAIT_SECONDS = 50;

const common = { tags: ['agent protocol'], security: [{ taskToken: [] }], params: idParams };
const acknowledged = { ...common, response: { 200: acknowledgementSchema } };
const download = { ...common, response: BYTES };
const upload = { ...acknowledged, ...TAKES_BYTES };
const partParams = idParams.extend({ part: z.enum(['transcript', 'workspace']) });
const cacheParams = idParams.extend({ digest: z.string().regex(/^[0-9a-f]{64}$/, 'must be a SHA-256 in hex') });
const inboxQuery = closedObject({ after: wholeNumber(0, 2 ** 50) });
const fileName = z.string().refine(isFileName, FILE_NAME_RULE);
const finishSchema = closedObject({
  complete: z.boolean(),
  message: z.string().max(LIMITS.finishMessageCharacters),
  files: z.array(fileName).max(LIMITS.listItems),
});
const outputQuery = closedObject({
  name: fileName,
  output_name: outputName.optional(),
});

/** The routes that only Longhaul's runner calls, with its task's token. */
export function runnerProtocolRoutes(app: App, deps: ApiDeps): void {
  const callers = new WeakMap<FastifyRequest, AgentCaller>();
  // This hook runs before the body is read, so that a caller without the token cannot make the API buffer one.
  const onRequest = async (request: FastifyRequest): Promise<void> =>
    void callers.set(
      request,
      await authenticateAgent(deps.db, (request.params as { id: string }).id, bearerOf(request)),
    );
  const callerOf = (request: FastifyRequest): AgentCaller => callers.get(request) as AgentCaller;

  app.post(
    `${BASE}/events`,
    {
      onRequest,
      bodyLimit: LIMITS.eventBatchBytes,
      schema: {
        ...acknowledged,
        operationId: 'appendEvents',
        summary: "Append to the task's events",
        body: eventBatchSchema,
      },
    },
    async (request) => {
      const batch = validate(eventBatchSchema, readJson(request.body, 'events'), 'events');
      await appendEvents(deps, callerOf(request), { ...batch, phases: request.headers[PHASES_HEADER] });
      return OK;
    },
  );

  app.get(
    `${BASE}/inbox`,
    {
      onRequest,
      schema: {
        ...common,
        operationId: 'readInbox',
        summary: 'Wait for input from a person',
        querystring: inboxQuery,
        response: { 200: inboxSchema },
      },
    },
    async (request, reply) => ({
      messages: await awaitMessages(
        deps,
        callerOf(request),
        request.query.after,
        requestSignal(deps, reply, INBOX_WAIT_SECONDS),
      ),
    }),
  );

  app.delete(
    `${BASE}/inbox`,
    {
      onRequest,
      schema: {
        ...common,
        operationId: 'closeInbox',
        summary: 'Stop accepting input, unless some is unread',
        querystring: inboxQuery,
        response: { 200: inboxSchema },
      },
    },
    async (request) => ({
      messages: await closeInbox(deps.db, callerOf(request), request.query.after),
    }),
  );

  app.get(
    `${BASE}/inputs/:file`,
    {
      onRequest,
      schema: {
        ...download,
        operationId: 'downloadAgentInput',
        summary: 'Download an input file',
        params: idParams.extend({ file: uuid }),
      },
    },
    async (request, reply) => sendObject(reply, await openInput(deps, callerOf(request), request.params.file)),
  );

  app.get(
    `${BASE}/checkpoint/:part`,
    {
      onRequest,
      schema: {
        ...download,
        operationId: 'downloadCheckpoint',
        summary: "Download a part of the session's checkpoint",
        params: partParams,
      },
    },
    async (request, reply) => sendObject(reply, await openCheckpoint(deps, callerOf(request), request.params.part)),
  );

  app.get(
    `${BASE}/cache/:digest`,
    {
      onRequest,
      schema: {
        ...download,
        operationId: 'downloadCache',
        summary: "Download the cache for the task's key files",
        params: cacheParams,
      },
    },
    async (request, reply) => sendObject(reply, await openCache(deps, callerOf(request), request.params.digest)),
  );

  app.post(
    `${BASE}/finish`,
    {
      onRequest,
      schema: {
        ...acknowledged,
        operationId: 'recordFinish',
        summary: "Record the agent's finish message and its final output files",
        body: finishSchema,
      },
    },
    async (request) => {
      await receiveFinish(deps, callerOf(request), validate(finishSchema, readJson(request.body, 'finish'), 'finish'));
      return OK;
    },
  );

  app.post(
    `${BASE}/park`,
    {
      onRequest,
      bodyLimit: LIMITS.eventBatchBytes,
      schema: {
        ...acknowledged,
        operationId: 'offerParking',
        summary: 'Say that the work is saved, so that the agent may be stopped until its question is answered',
        body: handoverSchema,
      },
    },
    async (request) => {
      const handover = validate(handoverSchema, readJson(request.body, 'handover'), 'handover');
      await receiveParkingOffer(deps, callerOf(request), handover);
      return OK;
    },
  );

  withStreamedBodies(app, (streaming) => {
    streaming.put(
      `${BASE}/outputs`,
      {
        onRequest,
        schema: {
          ...upload,
          operationId: 'uploadOutput',
          summary: 'Upload an output file',
          querystring: outputQuery,
        },
      },
      async (request) => {
        await receiveOutput(deps, callerOf(request), { kind: 'output', ...request.query }, streamedBody(request));
        return OK;
      },
    );

    streaming.put(
      `${BASE}/cache/:digest`,
      {
        onRequest,
        schema: {
          ...upload,
          operationId: 'uploadCache',
          summary: "Store the cache for the task's key files",
          params: cacheParams,
        },
      },
      async (request) => {
        await receiveCache(deps, callerOf(request), request.params.digest, streamedBody(request));
        return OK;
      },
    );

    streaming.put(
      `${BASE}/patch`,
      { onRequest, schema: { ...upload, operationId: 'uploadPatch', summary: "Replace the task's patch" } },
      async (request) => {
        await receiveOutput(deps, callerOf(request), { kind: 'patch', name: 'changes.patch' }, streamedBody(request));
        return OK;
      },
    );

    streaming.put(
      `${BASE}/checkpoint/:part`,
      {
        onRequest,
        schema: {
          ...upload,
          operationId: 'uploadCheckpoint',
          summary: "Replace a part of the session's checkpoint",
          params: partParams,
          querystring: closedObject({ cli_session_id: uuid.optional() }),
        },
      },
      async (request) => {
        const which = { part: request.params.part, cliSessionId: request.query.cli_session_id };
        await receiveCheckpoint(deps, callerOf(request), which, streamedBody(request));
        return OK;
      },
    );
  });
}
