import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import * as chat from '../../../contract/api/chat.js';
import { ApiError } from '../../../contract/api/errors.js';
import { LIMITS } from '../../../contract/api/limits.js';
import { validate } from '../../../contract/api/validation.js';
import { abandon, followAnswer } from '../../../features/chat/answer.js';
import { closeOnAnswer, openCall } from '../../../features/chat/calls.js';
import { clientOf } from '../../../features/chat/clients.js';
import { awaitFirst, headFor, toChunks, toCompletion } from '../../../features/chat/completion.js';
import { ChatError, envelopeFor, isFinal } from '../../../features/chat/errors.js';
import { listModels, requireModel } from '../../../features/chat/models.js';
import { startChat, taskRequestFor } from '../../../features/chat/start.js';
import { readJson } from '../bodies.js';
import { toApiError } from '../errors.js';
import { whileWanted, type ApiServices, type App } from '../route-parts.js';
import { sendEvents, type Frame } from '../sse.js';

/** A stream's headers wait this long for its first text, so that an agent that cannot start gets a real status. */
const HOLD_HEADERS_MS = 5000;

const NO_RESPONSES_API =
  "Longhaul has OpenAI's Chat Completions API, POST /v1/chat/completions, and not the Responses API. " +
  "With the AI SDK, write openai.chat('agent') for openai('agent'); with OpenAI's client, use chat.completions.";

function header(request: FastifyRequest, name: string): string | undefined {
  return request.headers[name]?.toString().trim() || undefined;
}

function refusalFor(error: FastifyError, request: FastifyRequest): ApiError {
  const { finalStatus } = clientOf(request.headers);
  // The status also sets the error's `type`, by which the AI SDK decides whether to retry a stream.
  if (finalStatus && isFinal(error)) return new ChatError(finalStatus, error.message, error.more);
  return toApiError(error, request);
}

function answerError(error: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const refusal = refusalFor(error, request);
  const { status, details } = refusal;
  if (details.retryAfterSeconds) void reply.header('retry-after', details.retryAfterSeconds);
  if (isFinal(refusal)) void reply.header('x-should-retry', 'false');
  return reply
    .status(status)
    .headers(status === 401 ? { 'www-authenticate': 'Bearer' } : {})
    .type('application/json')
    .send(envelopeFor(refusal));
}

async function* framesOf(chunks: AsyncIterable<object>, request: FastifyRequest): AsyncGenerator<Frame> {
  try {
    for await (const data of chunks) yield { data };
  } catch (error) {
    yield { data: envelopeFor(refusalFor(error as FastifyError, request)) };
  }
  yield { data: '[DONE]' };
}

/** Also for a connection that has closed already. An API that shuts down cuts connections, which is no hang-up. */
function onClose(services: ApiServices, reply: FastifyReply, listener: (how: { hungUp: boolean }) => unknown): void {
  const tell = (): void => void listener({ hungUp: !reply.raw.writableEnded && !services.closing.aborted });
  if (reply.request.raw.socket.destroyed) tell();
  else reply.raw.once('close', tell);
}

async function complete(services: ApiServices, request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
  const body = validate(chat.chatRequestSchema, readJson(request.body, 'chat request'), 'chat request');
  const { keyName } = request;
  const { retryCount, streamsByDefault } = clientOf(request.headers);
  const wanted = whileWanted(services, reply);
  const taskRequest = await taskRequestFor(services, body, header(request, chat.SESSION_HEADER));
  const caller = { keyName, retryCount, idempotencyKey: header(request, 'idempotency-key') };
  const call = await openCall(services, caller, [taskRequest, body.messages]);
  onClose(services, reply, call.release);
  const task = await startChat(services, { ...taskRequest, task_id: call.taskId }, keyName);
  onClose(services, reply, ({ hungUp }) => hungUp && abandon(services, task.task_id));

  void reply.headers({ [chat.TASK_HEADER]: task.task_id, [chat.SESSION_HEADER]: task.session_id ?? '' });
  const head = headFor(task, body.model);
  const isStream = body.stream ?? streamsByDefault;
  const pieces = closeOnAnswer(call, followAnswer(services, task.task_id, wanted), { isStream });
  if (!isStream) return toCompletion(head, pieces);
  const begun = await awaitFirst(pieces, HOLD_HEADERS_MS);
  // The official clients retry no stream that has begun; the AI SDK does until it has some text.
  if (retryCount !== null) await call.close();
  const usageApart = body.stream_options?.include_usage === true;
  return sendEvents(reply, framesOf(toChunks(head, begun, usageApart), request));
}

export function chatRoutes(parent: App, services: ApiServices): void {
  const config = { role: 'submit' } as const;
  const described = (summary: string, answer: object): object => ({
    tags: ['openai'],
    summary,
    response: { 200: answer, '4xx': chat.chatErrorSchema, '5xx': chat.chatErrorSchema },
  });

  void parent.register(async (app: App) => {
    app.setErrorHandler(answerError);
    app.post(
      '/v1/chat/completions',
      {
        config,
        bodyLimit: LIMITS.bodyBytes,
        schema: {
          ...described('Run a task as a chat completion', chat.completionSchema),
          body: chat.chatRequestSchema,
        },
      },
      (request, reply) => complete(services, request, reply),
    );
    app.get('/v1/models', { config, schema: described('List the agents as models', chat.modelListSchema) }, async () => ({
      object: 'list',
      data: await listModels(services.db),
    }));
    app.get<{ Params: { id: string } }>(
      '/v1/models/:id',
      { config, schema: described('Read an agent as a model', chat.modelSchema) },
      async ({ params }) => (await requireModel(services.db, params.id)).shown,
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
