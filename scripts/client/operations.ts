// Reads from the OpenAPI document what the client needs to know of each operation.
import type { JsonSchema } from '../../src/apps/api/json-schemas.js';
import type { OpenApiDocument, Operation, Parameter } from '../../src/apps/api/openapi.js';

export interface ClientOperation {
  id: string;
  method: string;
  path: string;
  answer: 'json' | 'stream' | 'none';
  /** An object with the operation's `request` and `answer`. */
  schema: JsonSchema;
}

const JSON_TYPE = 'application/json';
/** The option of a call that stands for each header. */
const HEADER_OPTIONS: Record<string, string> = {
  'Idempotency-Key': 'idempotencyKey',
  'If-Match': 'ifMatch',
  'If-None-Match': 'ifNoneMatch',
};

type Field = Pick<Parameter, 'name' | 'required' | 'description' | 'schema'>;

function objectOf(fields: Field[]): JsonSchema {
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map(({ name, description, schema }) => [name, { description, ...schema }])),
    required: fields.filter(({ required }) => required).map(({ name }) => name),
  };
}

/** The document lets a query's flag be text too, which the client has no use for. */
function asFlag(parameter: Parameter): Parameter {
  const isFlag = [parameter.schema.type].flat().includes('boolean');
  return isFlag ? { ...parameter, schema: { type: 'boolean' } } : parameter;
}

function requestOf({ parameters = [], requestBody }: Operation): JsonSchema {
  const places = ['path', 'query'].flatMap((name): Field[] => {
    const fields = parameters.filter((parameter) => parameter.in === name).map(asFlag);
    return fields.length > 0 ? [{ name, schema: objectOf(fields), required: fields.some((one) => one.required) }] : [];
  });
  const body = requestBody && (requestBody.content[JSON_TYPE]?.schema ?? { tsType: 'Uint8Array' });
  const headers = parameters.flatMap(({ name, schema }): Field[] =>
    HEADER_OPTIONS[name] ? [{ name: HEADER_OPTIONS[name], schema }] : [],
  );
  return objectOf([
    ...places,
    ...(body ? [{ name: 'body', schema: body, required: requestBody?.required }] : []),
    ...headers,
  ]);
}

function answerOf({ responses }: Operation): [ClientOperation['answer'], JsonSchema] {
  const contents = Object.entries(responses).flatMap(([status, { content }]) =>
    status.startsWith('2') && content ? [content] : [],
  );
  const schemas = contents.flatMap((content) => content[JSON_TYPE]?.schema ?? []);
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  if (distinct.length > 0) return ['json', { anyOf: distinct }];
  return contents.length > 0 ? ['stream', { tsType: 'Response' }] : ['none', { tsType: 'undefined' }];
}

/** All but those that need a task's token, in the order of their ids. */
export function clientOperations({ paths }: OpenApiDocument): ClientOperation[] {
  return Object.entries(paths)
    .flatMap(([path, methods]) => Object.entries(methods).map(([method, operation]) => ({ path, method, operation })))
    .filter(({ operation }) => !operation.security?.length)
    .map(({ path, method, operation }) => {
      const [answer, answerSchema] = answerOf(operation);
      const schema = objectOf([
        { name: 'request', schema: requestOf(operation), required: true },
        { name: 'answer', schema: answerSchema, required: true },
      ]);
      const id = operation.operationId;
      return { id, method: method.toUpperCase(), path, answer, schema: { ...schema, description: operation.summary } };
    })
    .sort((a, b) => (a.id < b.id ? -1 : 1));
}
