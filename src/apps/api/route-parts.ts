import { Readable } from 'node:stream';
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyReply,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { closedObject } from '../../contract/api/validation.js';
import type { SharedDeps } from '../wiring/open-deps.js';

export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

export interface ApiDeps extends SharedDeps {
  /** Aborts when the API shuts down, to end long polls and streams. */
  closing: AbortSignal;
}

export const idParams = z.object({ id: z.string() });

const WAIT_RULE = 'must be from 0 to 60 seconds';
/** The query of a long poll. */
export const waitQuery = closedObject({
  wait: z.coerce.number(WAIT_RULE).min(0, WAIT_RULE).max(60, WAIT_RULE).default(0),
});

export function wholeNumber(min: number, max: number): z.ZodType<number> {
  const rule = `must be a whole number from ${min} to ${max}`;
  return z.coerce.number(rule).int(rule).min(min, rule).max(max, rule);
}

/** Aborts when the caller hangs up, the API shuts down, or the time is up. */
export function requestSignal({ closing }: ApiDeps, reply: FastifyReply, seconds?: number): AbortSignal {
  if (seconds === 0 || closing.aborted) return AbortSignal.abort();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = seconds === undefined ? undefined : setTimeout(abort, seconds * 1000);
  closing.addEventListener('abort', abort);
  reply.raw.once('close', () => {
    clearTimeout(timer);
    closing.removeEventListener('abort', abort);
    abort();
  });
  return controller.signal;
}

export function sendText(reply: FastifyReply, text: AsyncIterable<Buffer>): FastifyReply {
  // The header stops nginx from buffering a live log.
  return reply
    .type('text/plain; charset=utf-8')
    .header('x-accel-buffering', 'no')
    .send(Readable.from(text, { objectMode: false }));
}
