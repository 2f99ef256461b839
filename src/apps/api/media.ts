// Schemas for the bodies and answers that are not JSON. Like the others, they only document their route.
import { z } from 'zod';

declare module 'fastify' {
  interface FastifySchema {
    /** The route may be called without its body. */
    'x-optional-body'?: boolean;
  }
}

const bytes = z.unknown().meta({ type: 'string', format: 'binary' });
const text = z.unknown().meta({ type: 'string' });

/** Each is a route's `response`. */
export const NO_CONTENT = { 204: z.undefined() };
export const BYTES = { 200: { content: { 'application/octet-stream': { schema: bytes } } } };
export const TEXT = { 200: { content: { 'text/plain': { schema: text } } } };
export const EVENT_STREAM = { 200: { content: { 'text/event-stream': { schema: text } } } };

/** The `response` of a route whose caller chooses between JSON and server-sent events. */
export function jsonOrEventStream<Json extends z.ZodType>(
  schema: Json,
): {
  200: { content: { 'application/json': { schema: Json }; 'text/event-stream': { schema: z.ZodUnknown } } };
} {
  return { 200: { content: { 'application/json': { schema }, ...EVENT_STREAM[200].content } } };
}

/** Spread this into the schema of a route whose body is a file. */
export const TAKES_BYTES = { consumes: ['application/octet-stream'], body: bytes };
export const MAY_TAKE_BYTES = { ...TAKES_BYTES, 'x-optional-body': true };
