import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { serviceHealthSchema } from '../../../contract/api/dashboard.js';
import * as field from '../../../contract/api/fields.js';
import { LIMITS, MIB } from '../../../contract/api/limits.js';
import { REGISTRY_KINDS, REGISTRY_SCHEMAS, singular, type RegistryKind } from '../../../contract/api/registry.js';
import {
  ENTRY_SCHEMAS,
  entryDiffSchema,
  entryUsersSchema,
  entryVersionPageSchema,
  MAX_LISTED_USERS,
  rollbackRequestSchema,
  type EntryRecord,
} from '../../../contract/api/registry-records.js';
import { closedObject, validate } from '../../../contract/api/validation.js';
import { diffOf } from '../../../features/definitions/diff.js';
import { loadCatalog } from '../../../features/registry/catalog.js';
import { deleteEntry, saveEntry } from '../../../features/registry/changes.js';
import { parseDefinition, type Definition } from '../../../features/registry/definitions.js';
import { listEntries, requireEntry } from '../../../features/registry/entries.js';
import { readServiceHealth } from '../../../features/registry/health.js';
import { warningsOf } from '../../../features/registry/problems.js';
import { toEntryRecord } from '../../../features/registry/records.js';
import { loadUsers } from '../../../features/registry/users.js';
import { listVersions, requireVersionPair } from '../../../features/registry/versions.js';
import { readJson } from '../bodies.js';
import { NO_CONTENT } from '../media.js';
import { pageFields } from '../paging.js';
import { wholeNumber, type ApiDeps, type App } from '../route-parts.js';

const tags = ['registries'];
/** The largest of these entries fits in 1 MiB, even with every character escaped. */
const SMALL_KINDS: RegistryKind[] = ['secrets', 'tiers', 'service_types'];
/** By default, nginx refuses an answer whose headers pass 4 KiB. */
const USERS_IN_HEADER = 20;

const params = z.object({ slug: field.slug });
const flag = z.stringbool('must be true or false').optional();
const version = wholeNumber(1, 1e9);
const skillListQuery = z.object({ file_contents: flag.describe("false gives only each file's size") });

/** `service_types` is `ServiceType` in the ids of its operations. */
function typeName(kind: RegistryKind): string {
  return singular(kind).replace(/(?:^| )(\w)/g, (_match, letter: string) => letter.toUpperCase());
}

async function save(
  deps: ApiDeps,
  request: FastifyRequest,
  reply: FastifyReply,
  definition: Definition,
): Promise<EntryRecord & { warnings: string[] }> {
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = request.headers;
  const { entry, outcome } = await saveEntry(deps, definition, { ifMatch, ifNoneMatch, savedBy: request.keyName });
  const catalog = await loadCatalog(deps.db);
  const record = toEntryRecord(catalog, definition.kind, entry);
  void reply.status(outcome === 'created' ? 201 : 200).header('etag', record.etag);
  return { ...record, warnings: warningsOf(catalog, definition) };
}

function entryRoutes(kind: RegistryKind, app: App, deps: ApiDeps): void {
  const { db } = deps;
  const [path, name, type] = [`/api/v1/${kind}`, singular(kind), typeName(kind)];
  const schemas = ENTRY_SCHEMAS[kind];

  app.get(
    path,
    {
      schema: {
        tags,
        operationId: `list${type}s`,
        summary: `List ${name}s`,
        ...(kind === 'skills' && { querystring: skillListQuery }),
        response: { 200: schemas.list },
      },
    },
    async (request) => {
      const { file_contents: fileContents } = request.query as { file_contents?: boolean };
      const entries = await listEntries(db, kind);
      const catalog = await loadCatalog(db);
      return { [kind]: entries.map((entry) => toEntryRecord(catalog, kind, entry, { fileContents })) };
    },
  );

  app.get(
    `${path}/:slug`,
    {
      schema: {
        tags,
        operationId: `get${type}`,
        summary: `Read one ${name}`,
        params,
        querystring: closedObject({ version: version.optional() }),
        response: { 200: schemas.record },
      },
    },
    async (request, reply) => {
      const entry = await requireEntry(db, kind, request.params.slug, request.query.version);
      const record = toEntryRecord(await loadCatalog(db), kind, entry);
      return reply.header('etag', record.etag).send(record);
    },
  );

  app.put(
    `${path}/:slug`,
    {
      bodyLimit: SMALL_KINDS.includes(kind) ? MIB : LIMITS.bodyBytes,
      schema: {
        tags,
        operationId: `put${type}`,
        summary: `Create or replace one ${name}`,
        params,
        body: REGISTRY_SCHEMAS[kind],
        response: { 200: schemas.saved, 201: schemas.saved },
      },
    },
    (request, reply) =>
      save(deps, request, reply, parseDefinition(kind, request.params.slug, readJson(request.body, name))),
  );

  app.delete(
    `${path}/:slug`,
    {
      schema: {
        tags,
        operationId: `delete${type}`,
        summary: `Delete one ${name}`,
        params,
        querystring: closedObject({ if_unused: flag.describe('true refuses to delete one that is in use') }),
        response: NO_CONTENT,
      },
    },
    async ({ params: { slug }, query, headers }, reply) => {
      const users = await deleteEntry(
        deps,
        { kind, slug },
        { ifUnused: query.if_unused, ifMatch: headers['if-match'] },
      );
      const listed = users.slice(0, USERS_IN_HEADER).map((user) => `${user.kind}/${user.id}`);
      if (users.length > 0)
        void reply.headers({ 'longhaul-used-by': listed.join(', '), 'longhaul-used-by-total': users.length });
      return reply.status(204).send();
    },
  );

  app.get(
    `${path}/:slug/users`,
    {
      schema: {
        tags,
        operationId: `list${type}Users`,
        summary: `List what uses one ${name}`,
        params,
        response: { 200: entryUsersSchema },
      },
    },
    async ({ params: { slug } }) => {
      await requireEntry(db, kind, slug);
      const users = (await loadUsers(deps))({ kind, slug });
      return { used_by: users.slice(0, MAX_LISTED_USERS), total: users.length };
    },
  );
}

function versionRoutes(kind: RegistryKind, app: App, deps: ApiDeps): void {
  const { db } = deps;
  const [path, name, type] = [`/api/v1/${kind}/:slug`, singular(kind), typeName(kind)];

  app.get(
    `${path}/versions`,
    {
      schema: {
        tags,
        operationId: `list${type}Versions`,
        summary: `List the versions of one ${name}`,
        params,
        querystring: closedObject(pageFields),
        response: { 200: entryVersionPageSchema },
      },
    },
    ({ params: { slug }, query }) => listVersions(db, { kind, slug }, query),
  );

  // A secret's value is erased when it is replaced, so there is nothing to compare or to go back to.
  if (kind === 'secrets') return;

  app.get(
    `${path}/diff`,
    {
      schema: {
        tags,
        operationId: `diff${type}Versions`,
        summary: `Compare two versions of one ${name}`,
        params,
        querystring: closedObject({
          from: version.optional().describe('Default: the version before `to`'),
          to: version.optional().describe('Default: the active version'),
        }),
        response: { 200: entryDiffSchema },
      },
    },
    async ({ params: { slug }, query }) => {
      const { from, to } = await requireVersionPair(db, { kind, slug }, query);
      const diff = diffOf({ kind, slug }, from?.body, to.body, [`v${from?.version ?? 0}`, `v${to.version}`]);
      return { from: from?.version ?? null, to: to.version, diff };
    },
  );

  app.post(
    `${path}/rollback`,
    {
      schema: {
        tags,
        operationId: `rollBack${type}`,
        summary: `Save an earlier version of one ${name} again`,
        params,
        body: rollbackRequestSchema,
        response: { 200: ENTRY_SCHEMAS[kind].saved },
      },
    },
    async (request, reply) => {
      const wanted = validate(rollbackRequestSchema, readJson(request.body, 'roll-back'), 'roll-back');
      const { slug, body } = await requireEntry(db, kind, request.params.slug, wanted.version);
      return save(deps, request, reply, parseDefinition(kind, slug, body));
    },
  );
}

export function registryRoutes(app: App, deps: ApiDeps): void {
  for (const kind of REGISTRY_KINDS) {
    entryRoutes(kind, app, deps);
    versionRoutes(kind, app, deps);
  }

  app.get(
    '/api/v1/services/:slug/health',
    {
      schema: {
        tags,
        operationId: 'getServiceHealth',
        summary: "Run a service's health check",
        params,
        response: { 200: serviceHealthSchema },
      },
    },
    (request) => readServiceHealth(deps.db, request.params.slug),
  );
}
