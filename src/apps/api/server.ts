import { setMaxListeners } from 'node:events';
import helmet from '@fastify/helmet';
import swagger from '@fastify/swagger';
import fastify, { type FastifyBaseLogger, type FastifyReply } from 'fastify';
import { jsonSchemaTransform, type ZodTypeProvider } from 'fastify-type-provider-zod';
import type { z } from 'zod';
import { MIB } from '../../contract/api/limits.js';
import { validate } from '../../contract/api/validation.js';
import { publishLimits } from '../../features/queue/queue.js';
import type { Services } from '../../features/services.js';
import { errorCode } from '../../lib/errors.js';
import { packageVersion } from '../../platform/config/package-files.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import { requireApiKey } from './auth.js';
import { keepBodiesRaw } from './bodies.js';
import { answerErrorsAsJson } from './errors.js';
import { lingerAfterEarlyAnswers } from './lingering-close.js';
import type { ApiServices, App } from './route-parts.js';
import { agentProtocolRoutes } from './routes/agent-protocol.js';
import { chatRoutes } from './routes/chat.js';
import { conversationRoutes } from './routes/conversation.js';
import { dashboardRoutes, openDashboardRoutes } from './routes/dashboard.js';
import { evidenceRoutes } from './routes/evidence.js';
import { fileRoutes, uploadContentRoutes } from './routes/files.js';
import { keyRoutes } from './routes/keys.js';
import { openRoutes } from './routes/open.js';
import { registryRoutes } from './routes/registries.js';
import { runnerProtocolRoutes } from './routes/runner-protocol.js';
import { sessionRoutes } from './routes/sessions.js';
import { taskRoutes } from './routes/tasks.js';
import { openTriggerRoutes, triggerRoutes } from './routes/triggers.js';
import { warmPodRoutes } from './routes/warm-pods.js';
import { webhookRoutes } from './routes/webhooks.js';

const DRAIN_MS = 10_000;
const KEYED_ROUTES = [
  taskRoutes,
  evidenceRoutes,
  conversationRoutes,
  fileRoutes,
  registryRoutes,
  keyRoutes,
  sessionRoutes,
  triggerRoutes,
  chatRoutes,
  webhookRoutes,
  dashboardRoutes,
];
/** Open, or guarded by a task's token or a secret in the URL. */
const SELF_GUARDED_ROUTES = [
  openRoutes,
  agentProtocolRoutes,
  runnerProtocolRoutes,
  warmPodRoutes,
  uploadContentRoutes,
  openTriggerRoutes,
  openDashboardRoutes,
];

async function buildApp(services: ApiServices): Promise<App> {
  const { trustedProxies } = services.settings;
  const app = fastify({
    loggerInstance: services.log.child({}, { level: 'warn' }) as FastifyBaseLogger,
    bodyLimit: MIB,
    // A large file takes long to arrive.
    requestTimeout: 3_600_000,
    trustProxy: trustedProxies.length > 0 ? trustedProxies : false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 1000 },
    frameworkErrors: (error, _request, reply) =>
      void (reply as FastifyReply)
        .status(400)
        .send({ error: 'Invalid URL.', code: 'invalid_request', validation_errors: [error.message] }),
  }).withTypeProvider<ZodTypeProvider>();

  app.decorateRequest('keyName', '');
  app.addHook('onResponse', async ({ method, routeOptions }, { statusCode, elapsedTime }) => {
    metrics.http.observe({ method, route: routeOptions.url ?? 'none', code: statusCode }, elapsedTime / 1000);
  });
  keepBodiesRaw(app);
  answerErrorsAsJson(app);
  lingerAfterEarlyAnswers(app);
  // A body's schema is for the OpenAPI document; the code that it reaches validates it, for Temporal's callers too.
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => (value: unknown) => {
    try {
      return { value: httpPart === 'body' ? value : validate(schema, value, httpPart === 'params' ? 'path' : 'query') };
    } catch (error) {
      return { error: error as Error };
    }
  });
  app.setSerializerCompiler(() => JSON.stringify);

  // Whether a host is HTTPS only is for whoever ends its TLS to say.
  await app.register(helmet, { strictTransportSecurity: false });
  const bearer = { type: 'http', scheme: 'bearer' } as const;
  await app.register(swagger, {
    transform: jsonSchemaTransform,
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Longhaul', version: packageVersion() },
      components: { securitySchemes: { apiKey: bearer, taskToken: bearer } },
      security: [{ apiKey: [] }],
    },
  });

  for (const routes of SELF_GUARDED_ROUTES) routes(app, services);
  await app.register(async (guarded: App) => {
    guarded.addHook('onRequest', requireApiKey(services));
    for (const routes of KEYED_ROUTES) routes(guarded, services);
  });
  return app;
}

export async function startApi(services: Services): Promise<{ stop(): Promise<void> }> {
  const { db, settings } = services;
  const { host, port } = settings;
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  await publishLimits(db, 'api', settings);
  const app = await buildApp({ ...services, closing: closing.signal });
  await app.listen({ host, port }).catch((cause: unknown) => {
    if (errorCode(cause) !== 'EADDRINUSE') throw cause;
    throw new Error(`Port ${port} is in use; stop what listens there, or set LONGHAUL_PORT to another.`, { cause });
  });
  return {
    async stop(): Promise<void> {
      closing.abort();
      // A connection that was busy when the close began would otherwise stay open, idle.
      const idle = setInterval(() => app.server.closeIdleConnections(), 100);
      const overdue = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
      await app.close();
      clearInterval(idle);
      clearTimeout(overdue);
    },
  };
}
