// These tests are generated from the list of routes, so they cover a new route without a change.
import { randomUUID } from 'node:crypto';
import { RawValue } from '@temporalio/common';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { BODY_JSON_LIMITS, MIB } from '../../src/contract/api/limits.js';
import { startMockAgent } from '../support/agents.js';
import { listRoutes } from '../support/api-routes.js';
import { exactNumberTests } from '../support/exact-numbers-suite.js';
import { claudeHistory } from '../support/history-files.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

/** Files are streamed to the object store, under a limit of their own. */
const STREAMED = /^PUT .*\/(content|outputs|patch|cache\/:digest|checkpoint\/:part)$/;
const routes = (await listRoutes()).filter(({ method }) => ['POST', 'PUT', 'PATCH', 'DELETE'].includes(method));
const buffering = routes.filter(({ name }) => !STREAMED.test(name));
const takingJson = routes.filter(({ schema }) => schema?.body && !schema.consumes);
const bodyLimitOf = (route) => route.bodyLimit ?? MIB;

let longhaul, agent, webhookId;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal();
  agent = await startMockAgent(longhaul);
  const webhook = { name: 'unused', url: 'https://receiver.example', enabled: false };
  webhookId = (await longhaul.http('POST', '/api/v1/webhooks', webhook)).body.webhook_id;
});
afterAll(() => longhaul?.stop());

exactNumberTests(() => longhaul);

async function send({ method, url, schema }, body) {
  const path = url.replace(':id', url.includes('/webhooks/') ? webhookId : agent.id).replace(/:\w+|\*/g, 'a');
  const query = schema?.querystring?.shape?.name ? '?name=a' : '';
  const token = schema?.security?.[0]?.taskToken ? agent.token : undefined;
  const { status, body: answer, text } = await longhaul.http(method, path + query, body, { token });
  return { status, code: answer.code ?? answer.error?.code, text };
}

test('every route refuses a body over its byte limit', async () => {
  expect(buffering.length).toBeGreaterThan(60);
  const bytes = Buffer.alloc(Math.max(...buffering.map(bodyLimitOf)) + 1, ' ');
  for (const route of buffering) {
    const answer = await send(route, bytes.subarray(0, bodyLimitOf(route) + 1));
    expect(answer, route.name).toMatchObject({ status: 413, text: expect.stringContaining('larger than the limit') });
  }
});

test('every route that takes JSON refuses a deep body, and one with too many values, before it parses them', async () => {
  expect(takingJson.length).toBeGreaterThan(25);
  // Neither body is complete, so a route that parsed it would name another cause.
  const deep = `{"metadata":${'['.repeat(1000)}`;
  const crowded = `{"metadata":{"a":[${'0,'.repeat(BODY_JSON_LIMITS.other.values + 1)}`;
  const refusal = (words) => ({ status: 400, text: expect.stringContaining(`metadata: the body ${words}`) });
  for (const route of takingJson) {
    expect(await send(route, deep), route.name).toMatchObject(refusal('nests more than 200 levels deep'));
    if (bodyLimitOf(route) >= crowded.length)
      expect(await send(route, crowded), route.name).toMatchObject(refusal('has more than'));
  }
});

test('an imported file is measured before it is parsed', async () => {
  const route = routes.find(({ url }) => url.endsWith('/import'));
  for (const [row, words] of [
    [`{"a":[${'{},'.repeat(1e6)}{}]}`, 'has more than 1,000,000 keys and values'],
    [`{"messages":[{"a":${'['.repeat(1e5)}${']'.repeat(1e5)}}]}`, 'nests more than 1000 levels deep'],
  ]) {
    for (const file of [row, claudeHistory(['hello']) + row])
      expect(await send(route, file)).toEqual({ status: 413, code: 'too_large', text: expect.stringContaining(words) });
  }
});

test('a search for the longest run of accents, or for a terminal code without end, is answered', async () => {
  for (const tail of ['\u0301'.repeat(250_000) + '\u0316'.repeat(250_000), `\x1b${';#'.repeat(500_000)}`]) {
    const { status, body } = await longhaul.http('POST', '/api/v1/sessions/identify', {
      messages: [{ text: `zzz ${tail}` }],
    });
    expect([status, body]).toEqual([200, { sessions: [] }]);
  }
});

test.for([
  ['workspace', `{"repo":"ssh://${':'.repeat(400_000)}"}`, 'workspace.repo: must have at most 2000 characters'],
  ['metadata', `{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, 'metadata: must nest at most 32 levels deep'],
  [
    'env',
    JSON.stringify(Object.fromEntries(Array(130_000).fill(0).entries())),
    'env: must have at most 1000 variables',
  ],
])('a direct start whose %s is past its limit ends as invalid_task', async ([field, json, words]) => {
  const data = Buffer.from(`{"agent":"shell","instructions":"true","${field}":${json}}`);
  const request = RawValue.fromPayload({ metadata: { encoding: Buffer.from('json/plain') }, data });
  const options = { taskQueue: 'longhaul', workflowId: randomUUID(), args: [request], workflowRunTimeout: 60_000 };
  const failure = await longhaul.temporal.workflow.execute('runTask', options).catch((error) => error.cause);
  expect(failure).toMatchObject({ type: 'invalid_task', message: expect.stringContaining(words) });
});
