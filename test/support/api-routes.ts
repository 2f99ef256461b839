import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { buildOpenApiDocument } from '../../src/apps/api/app.js';

/** Every route of the API with its options, including those that the OpenAPI document hides. */
export async function listRoutes() {
  const routes = [];
  const collect = ({ fastify }) => fastify.addHook('onRoute', (route) => void routes.push(route));
  subscribe('fastify.initialization', collect);
  await buildOpenApiDocument().finally(() => unsubscribe('fastify.initialization', collect));
  return routes
    .flatMap((route) => [route.method].flat().map((method) => ({ ...route, method, name: `${method} ${route.url}` })))
    .filter(({ method }) => method !== 'HEAD');
}
