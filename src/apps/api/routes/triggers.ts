import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { uuid } from '../../../contract/api/agent-options.js';
import {
  TRIGGER_STATUSES,
  triggerPageSchema,
  triggerReceiptSchema,
  triggerRequestSchema,
  triggerSchema,
  wakeRequestSchema,
} from '../../../contract/api/triggers.js';
import { blankAsAbsent, closedObject } from '../../../contract/api/validation.js';
import { authenticateAgent } from '../../../features/tasks/authenticate.js';
import { cancelTrigger, checkFireSecret, fireTrigger, setPaused } from '../../../features/triggers/control.js';
import { createTrigger, presentToCreator } from '../../../features/triggers/create.js';
import { listTriggers, presentTrigger } from '../../../features/triggers/records.js';
import { requireTrigger } from '../../../features/triggers/store.js';
import { arrangeWake } from '../../../features/triggers/wake.js';
import { bearerOf } from '../auth.js';
import { readJson } from '../bodies.js';
import { pageFields } from '../paging.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

const BASE = '/api/v1/triggers';
const tags = ['triggers'];
const params = idParams;
const response = { 200: triggerSchema };

const listQuery = closedObject({
  status: blankAsAbsent(z.enum(['active', 'history', 'all', ...TRIGGER_STATUSES]).optional()),
  session_id: blankAsAbsent(uuid.optional()),
  schedule_id: blankAsAbsent(uuid.optional()),
  ...pageFields,
});

const originOf = ({ protocol, host }: FastifyRequest): string => `${protocol}://${host}`;

export function triggerRoutes(app: App, deps: ApiDeps): void {
  const { db } = deps;
  const config = { role: 'submit' } as const;

  app.post(
    BASE,
    {
      config,
      schema: {
        tags,
        summary: 'Create a trigger',
        body: triggerRequestSchema,
        response: { 201: triggerSchema },
      },
    },
    async (request, reply) => {
      const trigger = await createTrigger(deps, readJson(request.body, 'trigger'), request.keyName);
      void reply.status(201).header('location', `${BASE}/${trigger.trigger_id}`);
      return presentToCreator(deps, trigger, originOf(request));
    },
  );

  app.get(
    BASE,
    {
      schema: {
        tags,
        summary: 'List triggers, newest first',
        querystring: listQuery,
        response: { 200: triggerPageSchema },
      },
    },
    (request) => listTriggers(db, request.query),
  );

  app.get(`${BASE}/:id`, { schema: { tags, summary: 'Read a trigger', params, response } }, (request) =>
    requireTrigger(db, request.params.id).then(presentTrigger),
  );

  const actions = [
    ['POST', '/fire', 'Fire a trigger now', (id: string) => fireTrigger(deps, id)],
    ['POST', '/pause', 'Pause a schedule', (id: string) => setPaused(db, id, true)],
    ['POST', '/resume', 'Resume a schedule', (id: string) => setPaused(db, id, false)],
    ['DELETE', '', 'Cancel a waiting trigger', (id: string) => cancelTrigger(db, id)],
  ] as const;
  for (const [method, path, summary, act] of actions) {
    app.route({
      method,
      url: `${BASE}/:id${path}`,
      config,
      schema: { tags, summary, params, response },
      handler: (request) => act(request.params.id).then(presentTrigger),
    });
  }
}

export function openTriggerRoutes(app: App, deps: ApiDeps): void {
  app.post(
    `${BASE}/:id/fire/:secret`,
    {
      schema: {
        tags,
        summary: 'Fire a webhook trigger through its secret fire_url',
        security: [],
        params: params.extend({ secret: z.string() }),
        response: { 200: triggerReceiptSchema },
      },
    },
    async ({ params: { id, secret } }) => {
      await checkFireSecret(deps.db, id, secret);
      const { trigger_id, mode, status } = await fireTrigger(deps, id);
      return { trigger_id, mode, status };
    },
  );

  app.post(
    '/api/v1/tasks/:id/wake',
    {
      schema: {
        tags: ['agent protocol'],
        summary: "Arrange a wake-up of the task's own session",
        security: [{ taskToken: [] }],
        params: idParams,
        body: wakeRequestSchema,
        response,
      },
    },
    async (request) => {
      const { task } = await authenticateAgent(deps.db, request.params.id, bearerOf(request));
      const trigger = await arrangeWake(deps, task, readJson(request.body, 'wake-up'));
      return presentToCreator(deps, trigger, originOf(request));
    },
  );
}
