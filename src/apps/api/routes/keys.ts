import { z } from 'zod';
import { ROLES } from '../../../contract/api/api-keys.js';
import * as field from '../../../contract/api/fields.js';
import { closedObject, validate } from '../../../contract/api/validation.js';
import { createKey, listKeys, revokeKey } from '../../../features/api-keys/api-keys.js';
import { resealAll } from '../../../features/secrets/reseal.js';
import { readJson } from '../bodies.js';
import type { ApiDeps, App } from '../route-parts.js';

const newKey = closedObject({ name: field.slug, role: z.enum(ROLES).default('submit') });

export function keyRoutes(app: App, { db, keyring, log }: ApiDeps): void {
  const tags = ['keys'];

  app.get('/api/v1/keys', { config: { role: 'admin' }, schema: { tags, summary: 'List API keys' } }, async () => ({
    keys: await listKeys(db),
  }));

  app.post(
    '/api/v1/keys',
    { schema: { tags, summary: 'Create an API key, which is shown only once', body: newKey } },
    async (request, reply) => {
      const created = await createKey(db, validate(newKey, readJson(request.body, 'key'), 'key'));
      log.info({ key: created.name, role: created.role, by: request.keyName }, 'API key created');
      return reply.status(201).send(created);
    },
  );

  app.delete(
    '/api/v1/keys/:name',
    { schema: { tags, summary: 'Revoke an API key', params: z.object({ name: field.slug }) } },
    async (request) => {
      const revoked = await revokeKey(db, request.params.name);
      log.info({ key: revoked.name, by: request.keyName }, 'API key revoked');
      return revoked;
    },
  );

  app.post(
    '/api/v1/keys/reseal',
    { schema: { tags, summary: 'Re-encrypt all stored secrets with the current LONGHAUL_SECRET_KEY' } },
    () => resealAll(db, keyring),
  );
}
