import { z } from 'zod';
import * as field from '../../../contract/api/fields.js';
import {
  apiKeyListSchema,
  apiKeyRequestSchema,
  apiKeySchema,
  newApiKeySchema,
  resealedSchema,
} from '../../../contract/api/keys.js';
import { validate } from '../../../contract/api/validation.js';
import { createKey, listKeys, revokeKey } from '../../../features/api-keys/api-keys.js';
import { resealAll } from '../../../features/secrets/reseal.js';
import { readJson } from '../bodies.js';
import type { ApiDeps, App } from '../route-parts.js';

export function keyRoutes(app: App, { db, keyring, log }: ApiDeps): void {
  const tags = ['keys'];

  app.get(
    '/api/v1/keys',
    {
      config: { role: 'admin' },
      schema: { tags, operationId: 'listKeys', summary: 'List API keys', response: { 200: apiKeyListSchema } },
    },
    async () => ({
      keys: await listKeys(db),
    }),
  );

  app.post(
    '/api/v1/keys',
    {
      schema: {
        tags,
        operationId: 'createKey',
        summary: 'Create an API key, which is shown only once',
        body: apiKeyRequestSchema,
        response: { 201: newApiKeySchema },
      },
    },
    async (request, reply) => {
      const created = await createKey(db, validate(apiKeyRequestSchema, readJson(request.body, 'key'), 'key'));
      log.info({ key: created.name, role: created.role, by: request.keyName }, 'API key created');
      return reply.status(201).send(created);
    },
  );

  app.delete(
    '/api/v1/keys/:name',
    {
      schema: {
        tags,
        operationId: 'revokeKey',
        summary: 'Revoke an API key',
        params: z.object({ name: field.slug }),
        response: { 200: apiKeySchema },
      },
    },
    async (request) => {
      const revoked = await revokeKey(db, request.params.name);
      log.info({ key: revoked.name, by: request.keyName }, 'API key revoked');
      return revoked;
    },
  );

  app.post(
    '/api/v1/keys/reseal',
    {
      schema: {
        tags,
        operationId: 'resealSecrets',
        summary: 'Re-encrypt all stored secrets with the current LONGHAUL_SECRET_KEY',
        response: { 200: resealedSchema },
      },
    },
    () => resealAll(db, keyring),
  );
}
