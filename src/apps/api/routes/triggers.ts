import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { uuid } from '../../../contract/api/agent-options.js';
import * as field from '../../../contract/api/fields.js';
import { idPrefix } from '../../../contract/api/id-prefix.js';
import { TRIGGER_LIMITS } from '../../../contract/api/trigger-limits.js';
import {
  schedulePreviewQuery,
  schedulePreviewSchema,
  TRIGGER_STATUSES,
  triggerPageSchema,
  triggerReceiptSchema,
  triggerRequestSchema,
  triggerSchema,
  wakeRequestSchema,
} from '../../../contract/api/triggers.js';
import { blankAsAbsent, closedObject } from '../../../contract/api/validation.js';
import { authenticateAgent } from '../../../features/tasks/authenticate.js';
import { cancelTrigger, setPaused } from '../../../features/triggers/control.js';
import { createTrigger } from '../../../features/triggers/create.js';
import { previewSchedule } from '../../../features/triggers/cron/preview.js';
import { presentToCreator, reissueFireUrl } from '../../../features/triggers/fire-url.js';
import { fireByUrl, fireTrigger } from '../../../features/triggers/fire.js';
import { listTriggers, presentTrigger } from '../../../features/triggers/records.js';
import { requireTrigger } from '../../../features/triggers/store.js';
import { arrangeWake } from '../../../features/triggers/wake.js';
import { bearerOf } from '../auth.js';
import { readJson } from '../bodies.js';
import { MAY_TAKE_BYTES } from '../media.js';
import { pageFields } from '../paging.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

const BASE = '/api/v1/triggers';
const tags = ['triggers'];
const params = idParams;
const response = { 200: triggerSchema };
const one = { tags, params, response };
const bodyLimit = TRIGGER_LIMITS.bodyBytes;

const listQuery = closedObject({
  status: blankAsAbsent(z.enum(['active', 'history', 'all', ...TRIGGER_STATUSES]).optional()),
  session_id: blankAsAbsent(uuid.optional()),
  schedule_id: blankAsAbsent(uuid.optional()),
  slug: blankAsAbsent(field.slug.optional()),
  id_prefix: blankAsAbsent(idPrefix.optional()),
  ...pageFields,
});

const bytesOf = (body: unknown): Buffer => (Buffer.isBuffer(body) ? body : Buffer.alloc(0));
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
        operationId: 'createTrigger',
        summary: 'Create a trigger',
        body: triggerRequestSchema,
        response: { 201: triggerSchema },
      },
    },
    async (request, reply) => {
      const trigger = await createTrigger(deps, readJson(request.body, 'trigger'), request, request.creationId);
      void reply.status(201).header('location', `${BASE}/${trigger.trigger_id}`);
      return presentToCreator(deps, trigger, originOf(request));
    },
  );

  app.get(
    BASE,
    {
      schema: {
        tags,
        operationId: 'listTriggers',
        summary: 'List triggers, newest first',
        querystring: listQuery,
        response: { 200: triggerPageSchema },
      },
    },
    (request) => listTriggers(db, request.query),
  );

  app.get(
    `${BASE}/preview`,
    {
      schema: {
        tags,
        operationId: 'previewSchedule',
        summary: 'Say what a cron expression means, with its next three times',
        querystring: schedulePreviewQuery,
        response: { 200: schedulePreviewSchema },
      },
    },
    (request) => previewSchedule(request.query),
  );

  app.get(
    `${BASE}/:id`,
    { schema: { ...one, operationId: 'getTrigger', summary: 'Read a trigger' } },
    async (request) => presentTrigger(db, await requireTrigger(db, request.params.id)),
  );

  app.delete(
    `${BASE}/:id`,
    {
      config,
      schema: {
        ...one,
        operationId: 'cancelTrigger',
        summary: 'Cancel a trigger that has not submitted its task, with such runs',
      },
    },
    async (request) => presentTrigger(db, await cancelTrigger(db, request.params.id, request.keyName)),
  );

  app.post(
    `${BASE}/:id/fire`,
    {
      config,
      bodyLimit,
      schema: { ...one, ...MAY_TAKE_BYTES, operationId: 'fireTrigger', summary: 'Fire a trigger now' },
    },
    async ({ params: { id }, body, creationId }) =>
      presentTrigger(db, await fireTrigger(deps, id, { body: bytesOf(body), runId: creationId })),
  );

  for (const [action, summary] of [
    ['pause', 'Pause a schedule or a reusable trigger'],
    ['resume', 'Resume a schedule or a reusable trigger'],
  ] as const) {
    app.post(
      `${BASE}/:id/${action}`,
      { config, schema: { ...one, operationId: `${action}Trigger`, summary } },
      async (request) => presentTrigger(db, await setPaused(db, request.params.id, action === 'pause')),
    );
  }

  app.post(
    `${BASE}/:id/fire-url`,
    {
      config,
      schema: {
        ...one,
        operationId: 'reissueFireUrl',
        summary: "Replace a trigger's fire_url; the old one stops working",
      },
    },
    (request) => reissueFireUrl(deps, request.params.id, { origin: originOf(request), keyRole: request.keyRole }),
  );
}

export function openTriggerRoutes(app: App, deps: ApiDeps): void {
  app.post(
    `${BASE}/:id/fire/:secret`,
    {
      bodyLimit,
      schema: {
        tags,
        ...MAY_TAKE_BYTES,
        operationId: 'callFireUrl',
        summary: 'Fire a webhook trigger through its secret fire_url',
        security: [],
        'x-idempotent': true,
        params: params.extend({ secret: z.string() }),
        response: { 200: triggerReceiptSchema },
      },
    },
    async ({ params: { id, secret }, body, headers }) => {
      const call = { secret, body: bytesOf(body), idempotencyKey: headers['idempotency-key']?.toString() };
      const { trigger_id, mode, status } = await fireByUrl(deps, id, call);
      return { trigger_id, mode, status };
    },
  );

  app.post(
    '/api/v1/tasks/:id/wake',
    {
      schema: {
        tags: ['agent protocol'],
        operationId: 'arrangeWake',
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
