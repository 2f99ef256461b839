import { z } from 'zod';
import { ApiError, type ApiErrorCode } from '../../../contract/api/errors.js';
import { checkHealth, type Health } from '../../../features/workers/health.js';
import { withTimeout } from '../../../lib/timing.js';
import { isValidObjectUrl } from '../../../platform/storage/folder.js';
import { keyHolderOf } from '../auth.js';
import type { ApiServices, App } from '../route-parts.js';

/** The routes that need no API key. */
export function openRoutes(app: App, services: ApiServices): void {
  const open = { tags: ['health'], security: [] };
  // Callers at the same moment share one round of checks, so that an open route cannot multiply load.
  let checking: Promise<Health> | undefined;

  app.get('/healthz', { schema: { ...open, summary: 'Check that this process is alive' } }, () => ({ status: 'ok' }));

  app.get('/readyz', { schema: { ...open, summary: 'Check which parts of the service are down' } }, async (request, reply) => {
    const health = await (checking ??= checkHealth(services).finally(() => (checking = undefined)));
    const down = Object.entries(health).flatMap(([part, { ok }]) => (ok ? [] : part));
    // Without a worker or a runtime the API still takes tasks and hears agents.
    const ready = health.database.ok && health.temporal.ok && health.store.ok;
    // The causes may name hosts, so they are for those with a key.
    const holder = await withTimeout(1000, keyHolderOf(services, request)).catch(() => undefined);
    const bare = Object.fromEntries(Object.entries(health).map(([part, { ok }]) => [part, { ok }]));
    return reply.status(ready ? 200 : 503).send({
      status: down.length === 0 ? 'ok' : ready ? 'degraded' : 'unavailable',
      ...(down.length > 0 && { error: `Down: ${down.join(', ')}.` }),
      ...(!ready && { code: 'unavailable' satisfies ApiErrorCode }),
      checks: holder ? health : bare,
    });
  });

  app.get('/openapi.json', { schema: { hide: true } }, () => app.swagger());

  const querystring = z.object({ key: z.string(), expires: z.string(), signature: z.string() });
  app.get('/objects', { schema: { hide: true, querystring } }, async (request, reply) => {
    const { key, expires, signature } = request.query;
    if (!isValidObjectUrl(services.keyring, key, expires, signature))
      throw new ApiError('invalid_link', 'The URL is wrong or has expired.');
    const object = await services.store.get(key);
    if (!object) throw new ApiError('not_found', 'There is no such object.');
    return reply.type('application/octet-stream').header('content-length', object.size).send(object.stream);
  });
}
