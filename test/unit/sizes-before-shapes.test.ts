// These tests are generated from the routes' schemas, so they cover a new route or field without a change.
import { expect, test } from 'vitest';
import { z } from 'zod';
import { ApiError, invalid } from '../../src/contract/api/errors.js';
import { BODY_JSON_LIMITS, KIB, MIB } from '../../src/contract/api/limits.js';
import { parseTaskRequest } from '../../src/contract/api/request.js';
import { validate } from '../../src/contract/api/validation.js';
import { readJson } from '../../src/apps/api/bodies.js';
import { listDefinitions } from '../../src/features/definitions/document.js';
import { parseDefinition } from '../../src/features/registry/definitions.js';
import { listRoutes } from '../support/api-routes.js';

const parts = (await listRoutes()).flatMap(({ name, schema }) =>
  ['body', 'querystring', 'params'].flatMap((part) => (schema?.[part] ? [[schema[part], `${part} of ${name}`]] : [])),
);
const schemas = [...new Map(parts as never)].map(([schema, name]) => ({ name, schema }));

/** Each place in a JSON Schema, with a function that builds a document around a value for that place. */
function* placesIn(node, path = '', wrap = (value) => value) {
  yield { node, path, wrap };
  for (const option of node.anyOf ?? node.oneOf ?? []) yield* placesIn(option, path, wrap);
  const fields = Object.entries<{ const?: string }>(node.properties ?? {});
  const tags = Object.fromEntries(fields.flatMap(([key, field]) => (field.const ? [[key, field.const]] : [])));
  for (const [key, field] of fields)
    yield* placesIn(field, `${path}.${key}`, (value) => wrap({ ...tags, [key]: value }));
  if (node.items) yield* placesIn(node.items, `${path}.0`, (value) => wrap([value]));
  if (!node.propertyNames) return;
  yield* placesIn(node.propertyNames, `${path}.(key)`, (key) => wrap({ [key]: 'a' }));
  yield* placesIn(node.additionalProperties, `${path}.a`, (value) => wrap({ a: value }));
}

const placesOf = (schema) => [...placesIn(z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }))];

function issuesOf(parse) {
  try {
    parse();
    return [];
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return error.details.validationErrors;
  }
}

/** The regular expressions that were run on a text of this length. */
function patternsRunOn(length, action) {
  const exec = Reflect.get(RegExp.prototype, 'exec');
  const patterns = new Set<string>();
  RegExp.prototype.exec = function (text) {
    if (text.length >= length) patterns.add(this.source);
    return exec.call(this, text);
  };
  try {
    action();
  } finally {
    RegExp.prototype.exec = exec;
  }
  // zod looks for surrogates to count a text's characters.
  return [...patterns].filter((source) => !/^\[\\uD800-\\uD[BF]FF\]/i.test(source));
}

test('no pattern runs on a text that is too long, in any field of any route', () => {
  const text = ':'.repeat(MIB + 1);
  const found = schemas.flatMap(({ name, schema }) =>
    placesOf(schema)
      .filter(({ node }) => node.type === 'string')
      .map(({ path, wrap }) => ({
        place: `${name}: ${path}`,
        patterns: patternsRunOn(text.length, () => issuesOf(() => validate(schema, wrap(text), 'request'))),
      })),
  );
  expect(found.length).toBeGreaterThan(300);
  // A skill's file may be this long.
  expect(found.filter(({ patterns }) => patterns.length > 0).map(({ place }) => place)).toEqual([
    'body of PUT /api/v1/skills/:slug: .files.a',
    'body of PUT /api/v1/skills/:slug: .files.a.content',
  ]);
});

test('a list or map full of mistakes gets a short answer, in any field of any route', () => {
  // zod overflows the stack when one field has this many issues.
  const list = Array.from({ length: 130_000 }, () => true);
  const map = Object.fromEntries(list.entries());
  const seen = new Set();
  for (const { name, schema } of schemas) {
    for (const { node, path, wrap } of placesOf(schema)) {
      const key = JSON.stringify(node);
      if (!(node.items || node.propertyNames) || seen.has(key)) continue;
      seen.add(key);
      const { length } = issuesOf(() => validate(schema, wrap(node.items ? list : map), 'request'));
      expect(length, `${name}: ${path}`).toBeGreaterThan(0);
      expect(length, `${name}: ${path}`).toBeLessThanOrEqual(20);
    }
  }
  expect(seen.size).toBeGreaterThan(20);
});

test('a field that is too large is named with its limit, before any other issue', () => {
  const request = { agent: 'shell', priority: 9, workspace: { repo: `ssh://${':'.repeat(80_000)}` } };
  expect(issuesOf(() => parseTaskRequest(request))).toEqual(['workspace.repo: must have at most 2000 characters']);
});

test('a mistake late in a long list is reported at its place, and a long valid list passes', () => {
  const schema = z.object({ rows: z.array(z.object({ count: z.int() })) });
  const rows = Array.from({ length: 6000 }, (_, count) => ({ count }));
  expect(validate(schema, { rows }, 'request')).toEqual({ rows });
  expect(issuesOf(() => validate(schema, { rows: [...rows, {}] }, 'request'))).toEqual([
    "rows.6000: 'count' is a required property",
  ]);
});

test('an error lists few and short issues, however many and long they are', () => {
  const { validationErrors } = invalid('request', Array(1000).fill('x'.repeat(MIB))).details;
  expect(validationErrors.map(({ length }) => length)).toEqual(Array(50).fill(2000));
});

test('the densest valid bodies are within the limits on values', () => {
  const zeros = (bytes) => Array((bytes - 100) / 2).fill(0);
  const read = (body, limits) => readJson(Buffer.from(JSON.stringify(body)), 'request', limits);
  const task = {
    command: Array(1000).fill('a'),
    env: Object.fromEntries(Array.from({ length: 1000 }, (_, index) => [`V${index}`, ''])),
    metadata: { zeros: zeros(64 * KIB) },
    mcp_servers: Object.fromEntries(
      Array.from({ length: 15 }, (_, index) => [index, { command: 'a', oauth: { zeros: zeros(4 * KIB) } }]),
    ),
  };
  expect(issuesOf(() => parseTaskRequest(read(task, BODY_JSON_LIMITS.task)))).toEqual([]);
  const config = { content: zeros(MIB) };
  const definitions = listDefinitions(read({ configs: { a: config, b: config } }, BODY_JSON_LIMITS.definitions));
  expect(definitions.map(({ kind, slug, body }) => parseDefinition(kind, slug, body))).toHaveLength(2);
});
