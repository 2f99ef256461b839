import swagger from '@fastify/swagger';
import { jsonSchemaTransform } from 'fastify-type-provider-zod';
import type { Role } from '../../contract/api/api-keys.js';
import { API_ERRORS } from '../../contract/api/errors.js';
import { packageVersion } from '../../platform/config/package-files.js';
import type { App } from './route-parts.js';

interface Operation {
  summary: string;
  tags: string[];
  /** The lowest role that may call the route. Absent if the route takes no API key. */
  'x-role'?: Role;
  /** Empty for an open route, `taskToken` for an agent's, and absent for one that takes an API key. */
  security?: Record<string, string[]>[];
  responses: Record<string, object>;
}

export interface OpenApiDocument {
  /** By path, then by lower-case method. */
  paths: Record<string, Record<string, Operation>>;
}

const ERROR_SCHEMA = {
  type: 'object' as const,
  required: ['error', 'code'],
  properties: {
    error: { type: 'string' as const, description: 'For people; its wording may change' },
    code: {
      type: 'string' as const,
      enum: Object.keys(API_ERRORS),
      description: Object.entries(API_ERRORS)
        .map(([code, { status, meaning }]) => `- \`${code}\` (${status}): ${meaning}`)
        .join('\n'),
    },
    validation_errors: { type: 'array' as const, items: { type: 'string' as const } },
  },
};

const ERROR_RESPONSE = {
  description: 'An error',
  content: { 'application/json': { schema: { $ref: '#/components/schemas/Error' } } },
};

/** Any route can fail, so routes declare their error answers only if those have another shape. */
function withErrorResponses<Document>(document: Document): Document {
  for (const operations of Object.values((document as OpenApiDocument).paths))
    for (const { responses } of Object.values(operations))
      for (const statuses of ['4XX', '5XX']) responses[statuses] ??= ERROR_RESPONSE;
  return document;
}

/** Collects the routes that are added after this call into the document that `app.swagger()` returns. */
export async function registerOpenApi(app: App): Promise<void> {
  const bearer = { type: 'http', scheme: 'bearer' } as const;
  await app.register(swagger, {
    transform: jsonSchemaTransform,
    transformObject: (built) =>
      'openapiObject' in built ? withErrorResponses(built.openapiObject) : built.swaggerObject,
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Longhaul', version: packageVersion() },
      components: { schemas: { Error: ERROR_SCHEMA }, securitySchemes: { apiKey: bearer, taskToken: bearer } },
      security: [{ apiKey: [] }],
    },
  });
}
