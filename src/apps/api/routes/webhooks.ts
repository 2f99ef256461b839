import type { FastifyReply } from 'fastify';
import { closedObject } from '../../../contract/api/validation.js';
import {
  deliveryPageSchema,
  deliverySchema,
  webhookChangeSchema,
  webhookListSchema,
  webhookRequestSchema,
  webhookSchema,
  type Webhook,
} from '../../../contract/api/webhooks.js';
import { listDeliveries } from '../../../features/webhooks/history.js';
import { listWebhooks, readWebhook } from '../../../features/webhooks/records.js';
import { sendTest } from '../../../features/webhooks/send.js';
import { requireWebhook } from '../../../features/webhooks/subscription-store.js';
import { changeWebhook, createWebhook, deleteWebhook } from '../../../features/webhooks/subscriptions.js';
import { readJson } from '../bodies.js';
import { NO_CONTENT } from '../media.js';
import { pageFields } from '../paging.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

const BASE = '/api/v1/webhooks';

function withEntityTag(reply: FastifyReply, webhook: Webhook): Webhook {
  void reply.header('etag', webhook.etag);
  return webhook;
}

export function webhookRoutes(app: App, deps: ApiDeps): void {
  const { db } = deps;
  const tags = ['webhooks'];
  const one = { tags, params: idParams, response: { 200: webhookSchema } };

  app.post(
    BASE,
    {
      schema: {
        tags,
        operationId: 'createWebhook',
        summary: 'Create a webhook',
        body: webhookRequestSchema,
        response: { 201: webhookSchema },
      },
    },
    async ({ body, creationId }, reply) =>
      withEntityTag(reply.status(201), await createWebhook(deps, readJson(body, 'webhook'), creationId)),
  );

  app.get(
    BASE,
    { schema: { tags, operationId: 'listWebhooks', summary: 'List webhooks', response: { 200: webhookListSchema } } },
    async () => ({
      webhooks: await listWebhooks(db),
    }),
  );

  app.get(
    `${BASE}/:id`,
    { schema: { ...one, operationId: 'getWebhook', summary: 'Read a webhook' } },
    async (request, reply) => withEntityTag(reply, await readWebhook(db, request.params.id)),
  );

  for (const [method, operationId] of [
    ['PATCH', 'updateWebhook'],
    ['PUT', 'putWebhook'],
  ] as const) {
    app.route({
      method,
      url: `${BASE}/:id`,
      schema: { ...one, operationId, summary: 'Change the given fields of a webhook', body: webhookChangeSchema },
      handler: async ({ params, body, headers }, reply) =>
        withEntityTag(reply, await changeWebhook(deps, params.id, readJson(body, 'webhook'), headers['if-match'])),
    });
  }

  app.delete(
    `${BASE}/:id`,
    {
      schema: {
        tags,
        params: one.params,
        operationId: 'deleteWebhook',
        summary: 'Delete a webhook with its deliveries',
        response: NO_CONTENT,
      },
    },
    async (request, reply) => {
      await deleteWebhook(db, request.params.id, request.headers['if-match']);
      return reply.status(204).send();
    },
  );

  app.post(
    `${BASE}/:id/test`,
    {
      schema: {
        ...one,
        operationId: 'testWebhook',
        summary: 'Send a test event to a webhook',
        response: { 200: deliverySchema },
      },
    },
    (request) => sendTest(deps, request.params.id),
  );

  app.get(
    `${BASE}/:id/deliveries`,
    {
      schema: {
        ...one,
        operationId: 'listWebhookDeliveries',
        summary: "List a webhook's last 200 deliveries, newest first",
        querystring: closedObject(pageFields),
        response: { 200: deliveryPageSchema },
      },
    },
    async (request) => listDeliveries(db, (await requireWebhook(db, request.params.id)).webhook_id, request.query),
  );
}
