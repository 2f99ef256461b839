import { z } from 'zod';
import { ApiError } from '../../../contract/api/errors.js';
import { livenessSchema, readinessSchema } from '../../../contract/api/health.js';
import { checkHealth, isReady, type Health } from '../../../features/workers/health.js';
import { withTimeout } from '../../../lib/timing.js';
import { isValidObjectUrl } from '../../../platform/storage/folder.js';
import { keyHolderOf } from '../auth.js';
import type { ApiDeps, App } from '../route-parts.js';
import { sendObject } from '../streams.js';

/** Health checks, the OpenAPI document, and the signed URLs of the folder store. */
export function openRoutes(app: App, deps: ApiDeps): void {
  const open = { tags: ['health'], security: [] };
  // Concurrent callers share one round of checks, so that a route without a key cannot multiply the load.
  let checking: Promise<Health> | undefined;

  app.get(
    '/healthz',
    {
      schema: {
        ...open,
        operationId: 'checkLiveness',
        summary: 'Check that this process is alive',
        response: { 200: livenessSchema },
      },
    },
    () => ({ status: 'ok' as const }),
  );

  app.get(
    '/readyz',
    {
      schema: {
        ...open,
        operationId: 'checkReadiness',
        summary: 'Check which parts of the service are down',
        response: { 200: readinessSchema, 503: readinessSchema },
      },
    },
    async (request, reply) => {
      const health = await (checking ??= checkHealth(deps).finally(() => (checking = undefined)));
      const down = Object.entries(health).flatMap(([part, { ok }]) => (ok ? [] : part));
      const ready = isReady(health);
      // The causes may name hosts, so only a caller with a key gets them.
      const holder = await withTimeout(1000, keyHolderOf(deps, request)).catch(() => undefined);
      const withoutCauses = Object.fromEntries(Object.entries(health).map(([part, { ok }]) => [part, { ok }]));
      return reply.status(ready ? 200 : 503).send({
        status: down.length === 0 ? 'ok' : ready ? 'degraded' : 'unavailable',
        ...(down.length > 0 && { error: `Down: ${down.join(', ')}.` }),
        ...(!ready && { code: 'unavailable' }),
        checks: holder ? health : withoutCauses,
      });
    },
  );

  app.get('/openapi.json', { schema: { hide: true } }, () => app.swagger());

  const querystring = z.object({ key: z.string(), expires: z.string(), signature: z.string() });
  app.get('/objects', { schema: { hide: true, querystring } }, async (request, reply) => {
    const { key, expires, signature } = request.query;
    if (!isValidObjectUrl(deps.keyring, key, expires, signature))
      throw new ApiError('invalid_link', 'The URL is wrong or has expired.');
    const object = await deps.store.get(key);
    if (!object) throw new ApiError('not_found', 'There is no such object.');
    return sendObject(reply, object);
  });
}
