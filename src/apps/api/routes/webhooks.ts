import { closedObject } from '../../../contract/api/validation.js';
import {
  deliveryPageSchema,
  deliverySchema,
  webhookChangeSchema,
  webhookListSchema,
  webhookRequestSchema,
  webhookSchema,
} from '../../../contract/api/webhooks.js';
import { listDeliveries } from '../../../features/webhooks/history.js';
import { sendTest } from '../../../features/webhooks/send.js';
import { requireWebhook } from '../../../features/webhooks/subscription-store.js';
import {
  changeWebhook,
  createWebhook,
  deleteWebhook,
  listWebhooks,
  readWebhook,
} from '../../../features/webhooks/subscriptions.js';
import { readJson } from '../bodies.js';
import { pageFields } from '../paging.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

const BASE = '/api/v1/webhooks';

export function webhookRoutes(app: App, deps: ApiDeps): void {
  const { db } = deps;
  const tags = ['webhooks'];
  const one = { tags, params: idParams, response: { 200: webhookSchema } };

  app.post(
    BASE,
    {
      schema: {
        tags,
        summary: 'Create a webhook',
        body: webhookRequestSchema,
        response: { 201: webhookSchema },
      },
    },
    async (request, reply) => reply.status(201).send(await createWebhook(deps, readJson(request.body, 'webhook'))),
  );

  app.get(BASE, { schema: { tags, summary: 'List webhooks', response: { 200: webhookListSchema } } }, async () => ({
    webhooks: await listWebhooks(db),
  }));

  app.get(`${BASE}/:id`, { schema: { ...one, summary: 'Read a webhook' } }, (request) =>
    readWebhook(db, request.params.id),
  );

  app.route({
    method: ['PATCH', 'PUT'],
    url: `${BASE}/:id`,
    schema: { ...one, summary: 'Change the given fields of a webhook', body: webhookChangeSchema },
    handler: (request) => changeWebhook(deps, request.params.id, readJson(request.body, 'webhook')),
  });

  app.delete(
    `${BASE}/:id`,
    { schema: { tags, params: one.params, summary: 'Delete a webhook with its deliveries' } },
    async (request, reply) => {
      await deleteWebhook(db, request.params.id);
      return reply.status(204).send();
    },
  );

  app.post(
    `${BASE}/:id/test`,
    { schema: { ...one, summary: 'Send a test event to a webhook', response: { 200: deliverySchema } } },
    (request) => sendTest(deps, request.params.id),
  );

  app.get(
    `${BASE}/:id/deliveries`,
    {
      schema: {
        ...one,
        summary: "List a webhook's last 200 deliveries, newest first",
        querystring: closedObject(pageFields),
        response: { 200: deliveryPageSchema },
      },
    },
    async (request) => listDeliveries(db, (await requireWebhook(db, request.params.id)).webhook_id, request.query),
  );
}
