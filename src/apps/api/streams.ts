import contentDisposition from 'content-disposition';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { ApiError } from '../../contract/api/errors.js';
import type { Incoming } from '../../features/files/objects.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import type { App } from './route-parts.js';

/** Adds routes whose bodies are left unread, for `streamedBody`. */
export function withStreamedBodies(app: App, add: (streaming: App) => void): void {
  void app.register(async (streaming: FastifyInstance) => {
    streaming.removeAllContentTypeParsers();
    streaming.addContentTypeParser('*', (_request, _body, done) => done(null));
    // Otherwise the client would keep sending a rejected file to its end.
    streaming.addHook('onSend', async (request, reply) => {
      if (!request.raw.complete) void reply.header('connection', 'close');
    });
    add(streaming as App);
  });
}

export function streamedBody({ raw, headers }: FastifyRequest): Incoming {
  async function* bytes(): AsyncGenerator<Buffer> {
    try {
      // Destroying the request would close the connection before the error answer is sent.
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

/** Makes a browser save the file under this name, and never show it as a page of this origin. */
export function asAttachment(reply: FastifyReply, name: string): FastifyReply {
  // The library's own fallback allows Latin-1 and escapes, which curl and browsers decode in different ways.
  const fallback = name.replace(/[^ -~]|["\\%]/g, '_');
  return reply.headers({
    'content-disposition': contentDisposition(name, { fallback }),
    'content-security-policy': "default-src 'none'; sandbox",
  });
}
