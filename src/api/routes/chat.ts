import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { abandon, followAnswer } from '../../chat/answer.js';
import { awaitFirst, headFor, toChunks, toCompletion } from '../../chat/completion.js';
import { ChatRefusal, envelopeFor } from '../../chat/errors.js';
import { listModels, requireModel } from '../../chat/models.js';
import { startChat } from '../../chat/start.js';
import * as chat from '../../contract/chat.js';
import { Refusal } from '../../contract/errors.js';
import { LIMITS } from '../../contract/limits.js';
import { validate } from '../../contract/validation.js';
import { readJson } from '../bodies.js';
import { asRefusal } from '../errors.js';
import { whileWanted, type ApiServices, type App } from '../route-parts.js';
import { sendEvents, type Frame } from '../sse.js';

/** A stream's headers wait this long for its first text, so that an agent that cannot start gets a real status. */
const HOLD_HEADERS_MS = 5000;

function header(request: FastifyRequest, name: string): string | undefined {
  return request.headers[name]?.toString().trim() || undefined;
}

function asksForJson(request: FastifyRequest): boolean {
  const accept = header(request, 'accept') ?? '';
  return /\bapplication\/json\b/i.test(accept) && !/\btext\/event-stream\b/i.test(accept);
}

function answerError(error: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const refusal = asRefusal(error, request);
  const { status, details } = refusal;
  if (details.retryAfterSeconds) void reply.header('retry-after', details.retryAfterSeconds);
  if (refusal instanceof ChatRefusal && refusal.more.isFinal) void reply.header('x-should-retry', 'false');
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
    yield { data: envelopeFor(asRefusal(error as FastifyError, request)) };
  }
  yield { data: '[DONE]' };
}

async function complete(services: ApiServices, request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
  const body = validate(chat.chatRequestSchema, readJson(request.body, 'chat request'), 'chat request');
  const wanted = whileWanted(services, reply);
  const task = await startChat(services, body, {
    keyName: request.keyName,
    sessionId: header(request, chat.SESSION_HEADER),
    idempotencyKey: header(request, 'idempotency-key'),
    isRetry: Number(header(request, 'x-stainless-retry-count')) > 0,
  });
  const onClose = (): void => {
    if (!reply.raw.writableEnded && !services.closing.aborted) void abandon(services, task.task_id);
  };
  if (request.raw.socket.destroyed) onClose();
  else reply.raw.once('close', onClose);

  void reply.headers({ [chat.TASK_HEADER]: task.task_id, [chat.SESSION_HEADER]: task.session_id ?? '' });
  const head = headFor(task, body.model);
  const pieces = followAnswer(services, task.task_id, wanted);
  if (!(body.stream ?? !asksForJson(request))) return toCompletion(head, pieces);
  const usageApart = body.stream_options?.include_usage === true;
  return sendEvents(reply, framesOf(toChunks(head, await awaitFirst(pieces, HOLD_HEADERS_MS), usageApart), request));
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
    app.get('/v1/models', { config, schema: described('List the agents', chat.modelListSchema) }, async () => ({
      object: 'list',
      data: await listModels(services.db),
    }));
    app.get<{ Params: { id: string } }>(
      '/v1/models/:id',
      { config, schema: described('Read one agent', chat.modelSchema) },
      async ({ params }) => (await requireModel(services.db, params.id)).shown,
    );
    app.all('/v1/*', { config: { role: 'read' }, schema: { hide: true } }, () => {
      throw new Refusal(404, "Of OpenAI's routes, Longhaul has POST /v1/chat/completions and GET /v1/models.");
    });
  });
}
