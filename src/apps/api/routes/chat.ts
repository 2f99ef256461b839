import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import * as chat from '../../../contract/api/chat.js';
import { ApiError } from '../../../contract/api/errors.js';
import { BODY_JSON_LIMITS, LIMITS } from '../../../contract/api/limits.js';
import { validate } from '../../../contract/api/validation.js';
import { followAnswer } from '../../../features/chat/answer.js';
import { closeOnAnswer, openCall } from '../../../features/chat/calls.js';
import { detectClient } from '../../../features/chat/clients.js';
import { awaitFirstPart, completionHead, toChunks, toCompletion } from '../../../features/chat/completion.js';
import { ChatError, isFinal, toOpenAiError } from '../../../features/chat/errors.js';
import { cancelAbandonedTask } from '../../../features/chat/hang-ups.js';
import { listModels, requireModel } from '../../../features/chat/models.js';
import { startChat, taskRequestFor } from '../../../features/chat/start.js';
import { readTraceContext } from '../../../lib/trace-context.js';
import { readJson } from '../bodies.js';
import { toApiError } from '../errors.js';
import { jsonOrEventStream } from '../media.js';
import { requestSignal, type ApiDeps, type App } from '../route-parts.js';
import { sendEvents, type Frame } from '../sse.js';

/** A stream's headers wait this long for its first text, so that an agent that cannot start gets a real status. */
const FIRST_TEXT_TIMEOUT_MS = 5000;

const NO_RESPONSES_API =
  "Longhaul has OpenAI's Chat Completions API, POST /v1/chat/completions, and not the Responses API. " +
  "With the AI SDK, write openai.chat('agent') for openai('agent'); with OpenAI's client, use chat.completions.";

function header(request: FastifyRequest, name: string): string | undefined {
  return request.headers[name]?.toString().trim() || undefined;
}

function errorForClient(error: FastifyError, request: FastifyRequest): ApiError {
  const { finalStatus } = detectClient(request.headers);
  // The status also sets the error's `type`, by which the AI SDK decides whether to retry a stream.
  if (finalStatus && isFinal(error)) return new ChatError(finalStatus, error.message, error.openAi);
  return toApiError(error, request);
}

function answerError(error: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const apiError = errorForClient(error, request);
  const { status, details } = apiError;
  if (details.retryAfterSeconds) void reply.header('retry-after', details.retryAfterSeconds);
  if (isFinal(apiError)) void reply.header('x-should-retry', 'false');
  return reply
    .status(status)
    .headers(status === 401 ? { 'www-authenticate': 'Bearer' } : {})
    .type('application/json')
    .send(toOpenAiError(apiError));
}

async function* toFrames(chunks: AsyncIterable<object>, request: FastifyRequest): AsyncGenerator<Frame> {
  try {
    for await (const data of chunks) yield { data };
  } catch (error) {
    yield { data: toOpenAiError(errorForClient(error as FastifyError, request)) };
  }
  yield { data: '[DONE]' };
}

/** Calls the listener even if the connection has closed already. A cut at shutdown does not count as a hang-up. */
function onClose(deps: ApiDeps, reply: FastifyReply, listener: (how: { hungUp: boolean }) => unknown): void {
  const report = (): void => void listener({ hungUp: !reply.raw.writableEnded && !deps.closing.aborted });
  if (reply.request.raw.socket.destroyed) report();
  else reply.raw.once('close', report);
}

async function complete(deps: ApiDeps, request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
  const openedAt = Date.now();
  const json = readJson(request.body, 'chat request', BODY_JSON_LIMITS.chat);
  const body = validate(chat.chatRequestSchema, json, 'chat request');
  const { keyName } = request;
  const { retryCount, streamsByDefault } = detectClient(request.headers);
  const signal = requestSignal(deps, reply);
  const taskRequest = await taskRequestFor(deps, body, header(request, chat.SESSION_HEADER));
  const caller = { keyName, retryCount, idempotencyKey: header(request, 'idempotency-key') };
  const call = await openCall(deps, caller, [taskRequest, body.messages]);
  onClose(deps, reply, call.release);
  const task = await startChat(
    deps,
    { ...taskRequest, task_id: call.taskId },
    keyName,
    readTraceContext(request.headers),
  );
  onClose(deps, reply, ({ hungUp }) => hungUp && cancelAbandonedTask(deps, task.task_id, Date.now() - openedAt));

  void reply.headers({ [chat.TASK_HEADER]: task.task_id, [chat.SESSION_HEADER]: task.session_id ?? '' });
  const head = completionHead(task, body.model);
  const isStream = body.stream ?? streamsByDefault;
  const parts = closeOnAnswer(call, followAnswer(deps, task.task_id, signal), { isStream });
  if (!isStream) return toCompletion(head, parts);
  const started = await awaitFirstPart(parts, FIRST_TEXT_TIMEOUT_MS);
  // The official clients never retry a stream that has begun, but the AI SDK does until it has some text.
  if (retryCount !== null) await call.close();
  const separateUsage = body.stream_options?.include_usage === true;
  return sendEvents(reply, toFrames(toChunks(head, started, separateUsage), request));
}

export function chatRoutes(parent: App, deps: ApiDeps): void {
  const config = { role: 'submit' } as const;
  const described = (operationId: string, summary: string, response: object): object => ({
    tags: ['openai'],
    operationId,
    summary,
    response: { ...response, '4xx': chat.chatErrorSchema, '5xx': chat.chatErrorSchema },
  });

  void parent.register(async (app: App) => {
    app.setErrorHandler(answerError);
    app.post(
      '/v1/chat/completions',
      {
        config: { ...config, handlesRepeats: true },
        bodyLimit: LIMITS.bodyBytes,
        schema: {
          ...described(
            'createChatCompletion',
            'Run a task as a chat completion',
            jsonOrEventStream(chat.completionSchema),
          ),
          body: chat.chatRequestSchema,
        },
      },
      (request, reply) => complete(deps, request, reply),
    );
    app.get(
      '/v1/models',
      { config, schema: described('listModels', 'List the agents as models', { 200: chat.modelListSchema }) },
      async () => ({
        object: 'list',
        data: await listModels(deps.db),
      }),
    );
    app.get<{ Params: { id: string } }>(
      '/v1/models/:id',
      { config, schema: described('getModel', 'Read an agent as a model', { 200: chat.modelSchema }) },
      async ({ params }) => (await requireModel(deps.db, params.id)).record,
    );
    app.post('/v1/responses', { config, bodyLimit: LIMITS.bodyBytes, schema: { hide: true } }, () => {
      throw new ChatError(404, NO_RESPONSES_API, { code: 'unsupported_endpoint' });
    });
    app.all('/v1/*', { config: { role: 'read' }, schema: { hide: true } }, () => {
      throw new ApiError(
        'route_not_found',
        "Of OpenAI's routes, Longhaul has POST /v1/chat/completions and GET /v1/models.",
      );
    });
  });
}
