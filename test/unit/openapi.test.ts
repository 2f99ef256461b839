import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { buildOpenApiDocument } from '../../src/apps/api/app.js';
import { ANSWER_SCHEMAS, REQUEST_SCHEMAS } from '../../src/apps/api/schema-names.js';
import { ROUTES } from '../../src/client/generated/routes.js';

// As it is served, without undefined fields.
const document = JSON.parse(JSON.stringify(await buildOpenApiDocument()));
const { schemas } = document.components;
const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
);

function headersOf(id) {
  const { parameters = [] } = operations.find(({ operationId }) => operationId === id);
  return parameters.filter((parameter) => parameter.in === 'header').map(({ name }) => name);
}

test('the document is valid OpenAPI 3.1, and each of its schemas is valid JSON Schema', async () => {
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  const ajv = new Ajv2020();
  for (const [name, schema] of Object.entries(schemas)) expect(ajv.validateSchema(schema), name).toBe(true);
});

test('every operation has an id of its own', () => {
  for (const { method, path, operationId } of operations)
    expect(operationId, `${method} ${path}`).toMatch(/^[a-z]+([A-Z][a-z]+)+$/);
  const ids = operations.map(({ operationId }) => operationId);
  expect(ids.filter((id, at) => ids.indexOf(id) !== at)).toEqual([]);
});

test('every operation says what it answers, and every JSON answer has a name, as has every body that a key sends', () => {
  for (const { operationId, requestBody, responses, 'x-role': role } of operations) {
    for (const [status, { content }] of Object.entries(responses))
      expect(content === undefined, `${operationId} has no content exactly if it answers 204`).toBe(status === '204');
    for (const { content } of [(role && requestBody) ?? {}, ...Object.values(responses)]) {
      const json = content?.['application/json'];
      if (json) expect(json.schema, `${operationId} needs a name in schema-names.ts`).toHaveProperty('$ref');
    }
  }
});

test('each name is in use, and stands for either a request or an answer', () => {
  const names = [...Object.keys(REQUEST_SCHEMAS), ...Object.keys(ANSWER_SCHEMAS)];
  expect(names.filter((name, at) => !schemas[name] || names.indexOf(name) !== at)).toEqual([]);
  // A default makes a field optional in a request, and certain in an answer.
  expect(schemas.AgentDefinition.properties.ports.items.required).toEqual(['container_port']);
  expect(schemas.Agent.properties.ports.items.required).toEqual(['container_port', 'protocol']);
});

test('the headers for repeats and for edits, and the users of an entry, are documented', () => {
  for (const id of ['submitTask', 'rerunTask', 'createTrigger', 'createWebhook', 'prepareUpload'])
    expect(headersOf(id), id).toEqual(['Idempotency-Key']);
  expect(headersOf('putAgent')).toEqual(['If-Match', 'If-None-Match']);
  for (const id of ['deleteSkill', 'rollBackConfig', 'putSessionSummary', 'deleteWebhook'])
    expect(headersOf(id), id).toContain('If-Match');
  for (const id of ['getAgent', 'identifySessions', 'deleteTask']) expect(headersOf(id), id).toEqual([]);
  expect(schemas.Error.properties.used_by.items).toEqual({ $ref: '#/components/schemas/EntryUser' });
});

test('the client has every route that a key can call', () => {
  for (const { operationId, method, path } of operations.filter((operation) => operation['x-role']))
    expect(ROUTES[operationId], `${operationId}: run \`npm run generate\``).toMatchObject({ method, path });
});
