import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import {
  OVERVIEW_RANGES,
  overviewSchema,
  serviceHealthSchema,
  viewerSchema,
  workloadSchema,
  type LiveEvent,
  type Viewer,
} from '../../../contract/api/dashboard.js';
import * as field from '../../../contract/api/fields.js';
import { KIB } from '../../../contract/api/limits.js';
import { closedObject, validate } from '../../../contract/api/validation.js';
import { liveEvents } from '../../../features/dashboard/live-events.js';
import { readOverview } from '../../../features/dashboard/overview.js';
import { checkService } from '../../../features/dashboard/service-health.js';
import { redeemTicket } from '../../../features/dashboard/tickets.js';
import { readWorkload } from '../../../features/dashboard/workload.js';
import { packageVersion } from '../../../platform/config/package-files.js';
import { keyHolderOf } from '../auth.js';
import { readJson } from '../bodies.js';
import { CONTENT_SECURITY_POLICY, readAsset } from '../dashboard-assets.js';
import { whileWanted, wholeNumber, type ApiServices, type App } from '../route-parts.js';
import { sendEvents, type Frame } from '../sse.js';

const tags = ['dashboard'];

const overviewQuery = closedObject({
  range: z.enum(OVERVIEW_RANGES).default('24h'),
  utc_offset_minutes: wholeNumber(-840, 840).default(0).describe("Buckets begin on this zone's round hours and days"),
});

async function* asFrames(events: AsyncIterable<LiveEvent>): AsyncGenerator<Frame> {
  for await (const event of events) yield { event: event.type, data: event };
}

export function dashboardRoutes(app: App, services: ApiServices): void {
  const { db } = services;
  const version = packageVersion();

  app.get(
    '/api/v1/events',
    { exposeHeadRoute: false, schema: { tags, summary: 'Follow changes to tasks and other records (SSE)' } },
    (request, reply) => {
      const mayListen = async (): Promise<boolean> => Boolean(await keyHolderOf(services, request));
      return sendEvents(reply, asFrames(liveEvents(services, { signal: whileWanted(services, reply), mayListen })));
    },
  );

  app.get(
    '/api/v1/me',
    { schema: { tags, summary: "Read the name and role of the caller's key", response: { 200: viewerSchema } } },
    async (request) => ({ ...(await keyHolderOf(services, request)), version }) as Viewer,
  );

  app.get(
    '/api/v1/workload',
    { schema: { tags, summary: 'Count the tasks that run, queue or wait for a person', response: { 200: workloadSchema } } },
    () => readWorkload(db),
  );

  app.get(
    '/api/v1/overview',
    {
      schema: {
        tags,
        summary: 'Read outcomes, queue depth, start times and cost over time',
        querystring: overviewQuery,
        response: { 200: overviewSchema },
      },
    },
    ({ query }) => readOverview(db, { range: query.range, utcOffsetMinutes: query.utc_offset_minutes }),
  );

  app.get(
    '/api/v1/services/:slug/health',
    {
      schema: {
        tags: ['registries'],
        summary: "Run a service's health check",
        params: z.object({ slug: field.slug }),
        response: { 200: serviceHealthSchema },
      },
    },
    (request) => checkService(db, request.params.slug),
  );
}

async function sendAsset(reply: FastifyReply, name: string): Promise<FastifyReply> {
  const { type, etag, bytes, gzipped } = await readAsset(name);
  const { headers } = reply.request;
  void reply.type(type).headers({
    etag,
    vary: 'accept-encoding',
    'cache-control': 'no-cache',
    'content-security-policy': CONTENT_SECURITY_POLICY,
  });
  if (headers['if-none-match'] === etag) return reply.status(304).send();
  const takesGzip = /\bgzip\b(?!;q=0(?!\.\d*[1-9]))/.test(headers['accept-encoding'] ?? '');
  return takesGzip ? reply.header('content-encoding', 'gzip').send(gzipped) : reply.send(bytes);
}

/** The page holds no data, so it needs no key. */
export function openDashboardRoutes(app: App, { settings }: ApiServices): void {
  const schema = { hide: true };
  app.get('/', { schema }, (_request, reply) => reply.redirect('/ui'));
  for (const path of ['/ui', '/ui/*']) app.get(path, { schema }, (_request, reply) => sendAsset(reply, 'index.html'));
  app.get('/ui/assets/:name', { schema: { ...schema, params: z.object({ name: z.string() }) } }, (request, reply) =>
    sendAsset(reply, request.params.name),
  );

  const signIn = closedObject({ ticket: z.string() });
  app.post('/api/v1/sign-in', { bodyLimit: KIB, schema }, (request, reply) => {
    const { ticket } = validate(signIn, readJson(request.body, 'sign-in'), 'sign-in');
    return reply.header('cache-control', 'no-store').send({ key: redeemTicket(settings, ticket) });
  });
}
