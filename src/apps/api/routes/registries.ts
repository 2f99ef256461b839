import { z } from 'zod';
import { serviceHealthSchema } from '../../../contract/api/dashboard.js';
import * as field from '../../../contract/api/fields.js';
import { LIMITS, MIB } from '../../../contract/api/limits.js';
import { REGISTRY_KINDS, REGISTRY_SCHEMAS, singular, type RegistryKind } from '../../../contract/api/registry.js';
import { closedObject } from '../../../contract/api/validation.js';
import { deleteEntry, putEntries } from '../../../features/registry/changes.js';
import { parseDefinition } from '../../../features/registry/definitions.js';
import { listEntries, requireEntry, toEntryRecord } from '../../../features/registry/entries.js';
import { readServiceHealth } from '../../../features/registry/health.js';
import { readJson } from '../bodies.js';
import { wholeNumber, type ApiDeps, type App } from '../route-parts.js';

const tags = ['registries'];
/** The largest of these entries fits in 1 MiB, even with every character escaped. */
const SMALL_KINDS: RegistryKind[] = ['secrets', 'tiers', 'service_types'];
const params = z.object({ slug: field.slug });
const skillListQuery = z.object({
  file_contents: z.stringbool('must be true or false').optional().describe("false gives only each file's size"),
});

function entryRoutes(kind: RegistryKind, app: App, { db, keyring }: ApiDeps): void {
  const path = `/api/v1/${kind}`;
  const name = singular(kind);

  const list = { tags, summary: `List ${name}s`, ...(kind === 'skills' && { querystring: skillListQuery }) };
  app.get(path, { schema: list }, async (request) => {
    const { file_contents: fileContents } = request.query as { file_contents?: boolean };
    const entries = await listEntries(db, kind);
    return { [kind]: entries.map((entry) => toEntryRecord(kind, entry, { fileContents })) };
  });

  const querystring = closedObject({ version: wholeNumber(1, 1e9).optional() });
  app.get(`${path}/:slug`, { schema: { tags, summary: `Read one ${name}`, params, querystring } }, async (request) => {
    return toEntryRecord(kind, await requireEntry(db, kind, request.params.slug, request.query.version));
  });

  app.put(
    `${path}/:slug`,
    {
      bodyLimit: SMALL_KINDS.includes(kind) ? MIB : LIMITS.bodyBytes,
      schema: { tags, summary: `Create or replace one ${name}`, params, body: REGISTRY_SCHEMAS[kind] },
    },
    async (request, reply) => {
      const definition = parseDefinition(kind, request.params.slug, readJson(request.body, name));
      const [change] = await putEntries(db, keyring, [definition]);
      return reply.status(change?.outcome === 'created' ? 201 : 200).send(change && toEntryRecord(kind, change.entry));
    },
  );

  app.delete(`${path}/:slug`, { schema: { tags, summary: `Delete one ${name}`, params } }, async (request, reply) => {
    await deleteEntry(db, kind, request.params.slug);
    return reply.status(204).send();
  });
}

export function registryRoutes(app: App, deps: ApiDeps): void {
  for (const kind of REGISTRY_KINDS) entryRoutes(kind, app, deps);

  app.get(
    '/api/v1/services/:slug/health',
    { schema: { tags, summary: "Run a service's health check", params, response: { 200: serviceHealthSchema } } },
    (request) => readServiceHealth(deps.db, request.params.slug),
  );
}
