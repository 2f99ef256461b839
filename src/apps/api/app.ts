import helmet from '@fastify/helmet';
import fastify, { type FastifyBaseLogger } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import { pino } from 'pino';
import type { z } from 'zod';
import { MIB } from '../../contract/api/limits.js';
import { validate } from '../../contract/api/validation.js';
import { stringifyExact } from '../../lib/exact-json.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import { requireApiKey } from './auth.js';
import { keepBodiesRaw } from './bodies.js';
import { answerErrorsAsJson, answerInvalidHttp, answerInvalidUrl, rejectWhileClosing } from './errors.js';
import { honourIdempotencyKeys } from './idempotency.js';
import { lingerAfterEarlyAnswers } from './lingering-close.js';
import { registerOpenApi, type OpenApiDocument } from './openapi.js';
import type { ApiDeps, App } from './route-parts.js';
import { agentProtocolRoutes } from './routes/agent-protocol.js';
import { chatRoutes } from './routes/chat.js';
import { dashboardFileRoutes } from './routes/dashboard-files.js';
import { dashboardRoutes, signInRoutes } from './routes/dashboard.js';
import { definitionRoutes, schemaRoutes } from './routes/definitions.js';
import { diagnosisRoutes } from './routes/diagnoses.js';
import { fileRoutes, uploadContentRoutes } from './routes/files.js';
import { keyRoutes } from './routes/keys.js';
import { openRoutes } from './routes/open.js';
import { queueRoutes } from './routes/queue.js';
import { registryRoutes } from './routes/registries.js';
import { runnerProtocolRoutes } from './routes/runner-protocol.js';
import { sessionRoutes } from './routes/sessions.js';
import { taskDetailRoutes } from './routes/task-details.js';
import { taskEventRoutes } from './routes/task-events.js';
import { taskRoutes } from './routes/tasks.js';
import { openTriggerRoutes, triggerRoutes } from './routes/triggers.js';
import { warmPodRoutes } from './routes/warm-pods.js';
import { webhookRoutes } from './routes/webhooks.js';
import { hideTemporalLinksFromReaders } from './temporal-links.js';

const API_KEY_ROUTES = [
  taskRoutes,
  taskDetailRoutes,
  taskEventRoutes,
  queueRoutes,
  fileRoutes,
  registryRoutes,
  definitionRoutes,
  keyRoutes,
  diagnosisRoutes,
  sessionRoutes,
  triggerRoutes,
  chatRoutes,
  webhookRoutes,
  dashboardRoutes,
];
/** These need no API key. Each is open, or checks a task's token or a secret in its URL. */
const KEYLESS_ROUTES = [
  openRoutes,
  schemaRoutes,
  agentProtocolRoutes,
  runnerProtocolRoutes,
  warmPodRoutes,
  uploadContentRoutes,
  openTriggerRoutes,
  dashboardFileRoutes,
  signInRoutes,
];

export async function buildApp(deps: ApiDeps): Promise<App> {
  const { trustedProxies } = deps.settings;
  const app = fastify({
    loggerInstance: deps.log.child({}, { level: 'warn' }) as FastifyBaseLogger,
    bodyLimit: MIB,
    // An hour, because a large upload is slow.
    requestTimeout: 3_600_000,
    trustProxy: trustedProxies.length > 0 ? trustedProxies : false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 1000 },
    frameworkErrors: answerInvalidUrl,
    clientErrorHandler: answerInvalidHttp,
    // Fastify's own answer has no `code`; `rejectWhileClosing` replaces it.
    return503OnClosing: false,
  }).withTypeProvider<ZodTypeProvider>();

  app.decorateRequest('keyName', '');
  app.decorateRequest('keyRole', 'read');
  app.decorateRequest('creationId', undefined);
  app.addHook('onResponse', async ({ method, routeOptions }, { statusCode, elapsedTime }) => {
    metrics.http.observe({ method, route: routeOptions.url ?? 'none', code: statusCode }, elapsedTime / 1000);
  });
  keepBodiesRaw(app);
  answerErrorsAsJson(app);
  rejectWhileClosing(app, deps.closing);
  lingerAfterEarlyAnswers(app);
  // A body's schema only documents it. The features validate bodies, because Temporal clients reach them too.
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => (value: unknown) => {
    try {
      return { value: httpPart === 'body' ? value : validate(schema, value, httpPart === 'params' ? 'path' : 'query') };
    } catch (error) {
      return { error: error as Error };
    }
  });
  // An answer's schema only documents it, too.
  app.setSerializerCompiler(() => stringifyExact);
  app.setReplySerializer((answer) => stringifyExact(answer));

  // The proxy that terminates TLS decides whether the host is HTTPS only.
  await app.register(helmet, { strictTransportSecurity: false });
  await registerOpenApi(app);

  for (const routes of KEYLESS_ROUTES) routes(app, deps);
  await app.register(async (guarded: App) => {
    requireApiKey(guarded, deps);
    honourIdempotencyKeys(guarded, deps);
    hideTemporalLinksFromReaders(guarded);
    for (const routes of API_KEY_ROUTES) routes(guarded, deps);
  });
  return app;
}

/** What `/openapi.json` serves, without a database or Temporal. */
export async function buildOpenApiDocument(): Promise<OpenApiDocument> {
  // Only handlers use the other clients, and no handler runs here.
  const deps = { settings: { trustedProxies: [] }, log: pino({ enabled: false }) } as unknown as ApiDeps;
  const app = await buildApp(deps);
  await app.ready();
  const document = app.swagger() as unknown as OpenApiDocument;
  await app.close();
  return document;
}
