import { z } from 'zod';
import {
  OVERVIEW_RANGES,
  overviewSchema,
  viewerSchema,
  workloadSchema,
  type LiveEvent,
  type Viewer,
} from '../../../contract/api/dashboard.js';
import { KIB } from '../../../contract/api/limits.js';
import { closedObject, validate } from '../../../contract/api/validation.js';
import { liveEvents } from '../../../features/dashboard/live-events.js';
import { readOverview } from '../../../features/dashboard/overview.js';
import { redeemTicket } from '../../../features/dashboard/tickets.js';
import { readWorkload } from '../../../features/dashboard/workload.js';
import { packageVersion } from '../../../platform/config/package-files.js';
import { keyHolderOf } from '../auth.js';
import { readJson } from '../bodies.js';
import { EVENT_STREAM } from '../media.js';
import { requestSignal, wholeNumber, type ApiDeps, type App } from '../route-parts.js';
import { sendEvents, type Frame } from '../sse.js';

const tags = ['dashboard'];

const overviewQuery = closedObject({
  range: z.enum(OVERVIEW_RANGES).default('24h'),
  utc_offset_minutes: wholeNumber(-840, 840).default(0).describe("Buckets begin on this zone's round hours and days"),
});

async function* toFrames(events: AsyncIterable<LiveEvent>): AsyncGenerator<Frame> {
  for await (const event of events) yield { event: event.type, data: event };
}

export function dashboardRoutes(app: App, deps: ApiDeps): void {
  const { db } = deps;
  const version = packageVersion();

  app.get(
    '/api/v1/events',
    {
      exposeHeadRoute: false,
      schema: {
        tags,
        operationId: 'followChanges',
        summary: 'Follow changes to tasks and other records (SSE)',
        response: EVENT_STREAM,
      },
    },
    (request, reply) => {
      const isAuthorized = async (): Promise<boolean> => Boolean(await keyHolderOf(deps, request));
      return sendEvents(reply, toFrames(liveEvents(deps, { signal: requestSignal(deps, reply), isAuthorized })));
    },
  );

  app.get(
    '/api/v1/me',
    {
      schema: {
        tags,
        operationId: 'getViewer',
        summary: "Read the name and role of the caller's key",
        response: { 200: viewerSchema },
      },
    },
    async (request) => ({ ...(await keyHolderOf(deps, request)), version }) as Viewer,
  );

  app.get(
    '/api/v1/workload',
    {
      schema: {
        tags,
        operationId: 'getWorkload',
        summary: 'Count the tasks that run, queue or wait for a person',
        response: { 200: workloadSchema },
      },
    },
    () => readWorkload(db),
  );

  app.get(
    '/api/v1/overview',
    {
      schema: {
        tags,
        operationId: 'getOverview',
        summary: 'Read outcomes, queue depth, start times and cost over time',
        querystring: overviewQuery,
        response: { 200: overviewSchema },
      },
    },
    ({ query }) => readOverview(db, { range: query.range, utcOffsetMinutes: query.utc_offset_minutes }),
  );
}

/** Exchanges the ticket of a sign-in link for the API key. */
export function signInRoutes(app: App, { settings }: ApiDeps): void {
  const signIn = closedObject({ ticket: z.string() });
  app.post('/api/v1/sign-in', { bodyLimit: KIB, schema: { hide: true } }, (request, reply) => {
    const { ticket } = validate(signIn, readJson(request.body, 'sign-in'), 'sign-in');
    return reply.header('cache-control', 'no-store').send({ key: redeemTicket(settings, ticket) });
  });
}
