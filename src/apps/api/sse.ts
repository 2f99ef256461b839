import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { stringifyExact } from '../../lib/exact-json.js';

/** Below the idle time-out of the usual proxies. */
const KEEP_ALIVE_MS = 15_000;

export interface Frame {
  id?: number | string;
  event?: string;
  /** A one-line string is sent as it is, and anything else as JSON. */
  data: unknown;
}

function format({ id, event, data }: Frame): string {
  const head = `${id === undefined ? '' : `id: ${id}\n`}${event ? `event: ${event}\n` : ''}`;
  return `${head}data: ${typeof data === 'string' && !/[\r\n]/.test(data) ? data : stringifyExact(data)}\n\n`;
}

/** Sends server-sent events, headers first. If `frames` throws, the connection is cut, so that the client resumes. */
export function sendEvents(reply: FastifyReply, frames: AsyncIterable<Frame>): FastifyReply {
  const stream = new PassThrough();
  const closed = new AbortController();
  const keepAlive = (): void => {
    if (stream.writable && !stream.writableNeedDrain) stream.write(': keep-alive\n\n');
  };
  const timer = setInterval(keepAlive, KEEP_ALIVE_MS);
  stream.once('close', () => closed.abort());
  keepAlive();
  const pump = async (): Promise<void> => {
    for await (const frame of frames) {
      if (!stream.write(format(frame))) await once(stream, 'drain', { signal: closed.signal });
    }
  };
  void pump()
    .then(
      () => stream.end(),
      () => reply.raw.destroy(),
    )
    .finally(() => clearInterval(timer));
  return reply
    .type('text/event-stream')
    .headers({ 'cache-control': 'no-store', 'x-accel-buffering': 'no' })
    .send(stream);
}
