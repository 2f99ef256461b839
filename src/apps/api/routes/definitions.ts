import type { FastifyRequest } from 'fastify';
import {
  applyQuerySchema,
  applyResultSchema,
  definitionsSchema,
  exportedDefinitionsSchema,
  exportQuerySchema,
} from '../../../contract/api/definitions.js';
import { JSON_SCHEMA_NAMES, jsonSchemaFor } from '../../../contract/api/json-schemas.js';
import { BODY_JSON_LIMITS, LIMITS } from '../../../contract/api/limits.js';
import { applyDefinitions } from '../../../features/definitions/apply.js';
import { exportDefinitions } from '../../../features/definitions/export.js';
import { previewDefinitions } from '../../../features/definitions/preview.js';
import type { Caller } from '../../../features/definitions/put.js';
import { readJson } from '../bodies.js';
import type { ApiDeps, App } from '../route-parts.js';

const tags = ['definitions'];

function documentOf({ body }: FastifyRequest): unknown {
  return readJson(body, 'definitions', BODY_JSON_LIMITS.definitions);
}

function callerOf({ keyName, protocol, host }: FastifyRequest): Caller {
  return { keyName, origin: `${protocol}://${host}` };
}

export function definitionRoutes(app: App, deps: ApiDeps): void {
  const applying = {
    tags,
    querystring: applyQuerySchema,
    body: definitionsSchema,
    response: { 200: applyResultSchema },
  };

  app.post(
    '/api/v1/apply',
    {
      bodyLimit: LIMITS.bodyBytes,
      schema: {
        ...applying,
        operationId: 'applyDefinitions',
        summary: 'Store registry entries, triggers and webhooks, all or none',
      },
    },
    (request) => applyDefinitions(deps, documentOf(request), { ...request.query, ...callerOf(request) }),
  );

  // An older server would ignore a flag and store everything. It refuses a route that it does not have.
  app.post(
    '/api/v1/apply/dry-run',
    {
      bodyLimit: LIMITS.bodyBytes,
      schema: { ...applying, operationId: 'previewDefinitions', summary: 'Show what an apply would change' },
    },
    (request) => previewDefinitions(deps, documentOf(request), { ...request.query, ...callerOf(request) }),
  );

  app.get(
    '/api/v1/export',
    {
      // No other route shows a schedule's whole task.
      config: { role: 'admin' },
      schema: {
        tags,
        operationId: 'exportDefinitions',
        summary: 'Read the definitions as an apply takes them, without secret values',
        querystring: exportQuerySchema,
        response: { 200: exportedDefinitionsSchema },
      },
    },
    (request) => exportDefinitions(deps, request.query.set),
  );
}

/** An editor sends no key. */
export function schemaRoutes(app: App): void {
  for (const name of JSON_SCHEMA_NAMES) {
    let jsonSchema: object | undefined;
    app.get(`/schemas/${name}.json`, { schema: { hide: true } }, () => (jsonSchema ??= jsonSchemaFor(name)));
  }
}
