import fastifyStatic from '@fastify/static';
import type { FastifyReply } from 'fastify';
import { ApiError } from '../../../contract/api/errors.js';
import { packageFile } from '../../../platform/config/package-files.js';
import type { App } from '../route-parts.js';

const FILES = ['index.html', 'main.js', 'main.css', 'icon.svg'];

/** Allows nothing inline or from another host. Trusted Types let only the sanitiser turn text into markup. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((name) => `${name} 'none'`),
  "require-trusted-types-for 'script'",
  'trusted-types dompurify',
].join('; ');

function sendFile(reply: FastifyReply, name: string): FastifyReply {
  if (!FILES.includes(name)) throw new ApiError('not_found', 'The dashboard has no such file.');
  // The names hold no hash, so a browser must check the ETag before each use.
  return reply
    .headers({
      'cache-control': 'no-cache',
      vary: 'accept-encoding',
      'content-security-policy': CONTENT_SECURITY_POLICY,
    })
    .sendFile(name);
}

/** The dashboard's files hold no data, so they need no API key. */
export function dashboardFileRoutes(app: App): void {
  // The plug-in adds only `reply.sendFile`, which prefers the `.gz` file that the build writes beside each file.
  void app.register(fastifyStatic, {
    root: packageFile('dist/ui'),
    serve: false,
    preCompressed: true,
    cacheControl: false,
    lastModified: false,
    acceptRanges: false,
  });

  const options = { schema: { hide: true } };
  app.get('/', options, (_request, reply) => reply.redirect('/ui'));
  app.get<{ Params: { name: string } }>('/ui/assets/:name', options, ({ params }, reply) =>
    sendFile(reply, params.name),
  );
  // The page routes every other path itself.
  for (const path of ['/ui', '/ui/*']) app.get(path, options, (_request, reply) => sendFile(reply, 'index.html'));
}
