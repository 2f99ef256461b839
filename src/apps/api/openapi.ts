import swagger from '@fastify/swagger';
import type { FastifySchema } from 'fastify';
import { z } from 'zod';
import type { Role } from '../../contract/api/api-keys.js';
import { errorSchema } from '../../contract/api/error-schema.js';
import { packageVersion } from '../../platform/config/package-files.js';
import { toJsonSchema, type Components, type JsonSchema } from './json-schemas.js';
import type { App } from './route-parts.js';

/** By media type. */
type Content<Schema = JsonSchema> = Record<string, { schema: Schema }>;

export interface Parameter {
  name: string;
  in: 'path' | 'query' | 'header';
  required?: boolean;
  description?: string;
  schema: JsonSchema;
}

export interface Operation {
  operationId: string;
  summary: string;
  tags: string[];
  /** The lowest role that may call the route. Absent if the route takes no API key. */
  'x-role'?: Role;
  /** Empty for an open route, `taskToken` for an agent's, and absent for one that takes an API key. */
  security?: Record<string, string[]>[];
  'x-idempotent'?: boolean;
  parameters?: Parameter[];
  'x-optional-body'?: boolean;
  requestBody?: { required: boolean; content: Content };
  responses: Record<string, { description: string; content?: Content; headers?: object }>;
}

export interface OpenApiDocument {
  /** By path, then by lower-case method. */
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Components };
}

const header = (name: string, description: string): Parameter => ({
  name,
  in: 'header',
  description,
  schema: { type: 'string' },
});

const IDEMPOTENCY_KEY = header(
  'Idempotency-Key',
  'Up to 255 ASCII characters, such as a UUID. For 24 hours, a repeat with the same key gets the first answer',
);
const IF_MATCH = header('If-Match', "The 'etag' that was read. If the thing has changed since, the answer is 412");
const IF_NONE_MATCH = header('If-None-Match', "With '*', the answer is 412 if the thing exists");

const ETAG = { ETag: { description: "The answer's 'etag', for If-Match", schema: { type: 'string' } } };

const mapValues = <T, U>(object: Record<string, T>, change: (value: T) => U): Record<string, U> =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

function describeRoute(schema: FastifySchema, components: Components): FastifySchema {
  const described = { ...schema };
  for (const part of ['params', 'querystring', 'headers', 'body'] as const)
    if (schema[part]) described[part] = toJsonSchema(schema[part] as z.ZodType, 'input', components);
  const output = (answer: z.ZodType): JsonSchema => toJsonSchema(answer, 'output', components);
  const answers = schema.response as Record<string, z.ZodType | { content: Content<z.ZodType> }> | undefined;
  described.response =
    answers &&
    mapValues(answers, (answer) =>
      answer instanceof z.ZodType
        ? output(answer)
        : { content: mapValues(answer.content, (media) => ({ schema: output(media.schema) })) },
    );
  return described;
}

function addParameter(operation: Operation | undefined, parameter: Parameter): void {
  if (operation) operation.parameters = [...(operation.parameters ?? []), parameter];
}

/** Adds what a route's schema has no place for. */
function addSharedParts({ paths, components }: OpenApiDocument): void {
  const schema = toJsonSchema(errorSchema, 'output', components.schemas);
  for (const operation of Object.values(paths).flatMap((methods) => Object.values(methods))) {
    // A route declares its error answers only if those have another shape.
    for (const statuses of ['4XX', '5XX'])
      operation.responses[statuses] ??= { description: 'An error', content: { 'application/json': { schema } } };
    if (operation.requestBody && operation['x-optional-body']) operation.requestBody.required = false;
    if (operation['x-idempotent']) addParameter(operation, IDEMPOTENCY_KEY);
  }
}

/** Each change to a thing that is read with an `etag` takes `If-Match`. */
function addEntityTags({ paths, components }: OpenApiDocument): void {
  for (const [path, { get, put, patch, delete: remove }] of Object.entries(paths)) {
    const answer = get?.responses[200];
    const name = answer?.content?.['application/json']?.schema.$ref?.split('/').at(-1) ?? '';
    if (!answer || !components.schemas[name]?.properties?.etag) continue;
    answer.headers = ETAG;
    for (const change of [put, patch, remove, paths[`${path}/rollback`]?.post]) addParameter(change, IF_MATCH);
    if (put?.responses[201]) addParameter(put, IF_NONE_MATCH);
  }
}

/** Collects the routes that are added after this call into the document that `app.swagger()` returns. */
export async function registerOpenApi(app: App): Promise<void> {
  const bearer = { type: 'http', scheme: 'bearer' } as const;
  const schemas: Components = {};
  await app.register(swagger, {
    transform: ({ schema, url }) => ({ schema: !schema || schema.hide ? schema : describeRoute(schema, schemas), url }),
    transformObject: (built) => {
      const document = (built as unknown as { openapiObject: OpenApiDocument }).openapiObject;
      document.components.schemas = schemas;
      addSharedParts(document);
      addEntityTags(document);
      return document as object;
    },
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Longhaul', version: packageVersion() },
      components: { securitySchemes: { apiKey: bearer, taskToken: bearer } },
      security: [{ apiKey: [] }],
    },
  });
}
