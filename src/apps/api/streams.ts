import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { ApiError } from '../../contract/api/errors.js';
import type { Incoming } from '../../features/files/objects.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import type { App } from './route-parts.js';

/** Adds routes whose bodies are left unread, for `incomingOf`. */
export function withStreamedBodies(app: App, add: (streaming: App) => void): void {
  void app.register(async (streaming: FastifyInstance) => {
    streaming.removeAllContentTypeParsers();
    streaming.addContentTypeParser('*', (_request, _body, done) => done(null));
    // The sender of a refused file would otherwise go on to its end.
    streaming.addHook('onSend', async (request, reply) => {
      if (!request.raw.complete) void reply.header('connection', 'close');
    });
    add(streaming as App);
  });
}

export function incomingOf({ raw, headers }: FastifyRequest): Incoming {
  async function* bytes(): AsyncGenerator<Buffer> {
    try {
      // Destroying the request would take the connection with it, and the refusal too.
      yield* raw.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
    } catch {
      throw new ApiError('invalid_request', 'The body broke off.');
    }
  }
  return {
    bytes: bytes(),
    size: headers['content-length'] === undefined ? undefined : Number(headers['content-length']),
  };
}

export function sendObject(
  reply: FastifyReply,
  { size, stream }: StoredObject,
  type = 'application/octet-stream',
): FastifyReply {
  return reply.type(type).header('content-length', size).send(stream);
}

/** A browser saves it under its name, and never shows it as a page of ours. */
export function asAttachment(reply: FastifyReply, name: string): FastifyReply {
  const plain = name.replace(/[^ -~]|["\\%]/g, '_');
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
  return reply.headers({
    'content-disposition': `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`,
    'content-security-policy': "default-src 'none'; sandbox",
  });
}
