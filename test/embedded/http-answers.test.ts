import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Longhaul } from '../../src/client/index.js';
import { API_ERRORS } from '../../src/contract/api/errors.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { freePort } from '../support/ports.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => void (longhaul = await startOnSharedTemporal()));
afterAll(() => longhaul?.stop());

const UNKNOWN = '00000000-0000-4000-8000-000000000000';

async function expectCode(code, method, path, body = undefined, options = undefined) {
  const answer = await longhaul.http(method, path, body, options);
  expect([answer.status, answer.body]).toMatchObject([API_ERRORS[code].status, { code, error: expect.any(String) }]);
}

describe('error codes', () => {
  test.for([
    ['invalid_request', 'POST', '/api/v1/tasks', { agent: 7 }],
    ['invalid_request', 'POST', '/api/v1/tasks', '{'],
    ['invalid_request', 'GET', '/api/v1/tasks?limit=0'],
    ['invalid_request', 'GET', '/api/v1/tasks/%E0%A4%A'],
    ['session_not_resumable', 'POST', '/api/v1/tasks', { session_id: UNKNOWN, instructions: 'true' }],
    ['invalid_link', 'POST', '/api/v1/sign-in', { ticket: 'old' }],
    ['not_found', 'GET', `/api/v1/tasks/${UNKNOWN}`],
    ['not_found', 'GET', '/api/v1/services/none/health'],
    ['route_not_found', 'GET', '/api/v1/nothing'],
    ['name_taken', 'POST', '/api/v1/keys', { name: 'root' }],
    ['built_in', 'DELETE', '/api/v1/agents/shell'],
    ['too_large', 'POST', '/api/v1/sign-in', { ticket: 'x'.repeat(2000) }],
  ])('%s answers %s %s', ([code, method, path, body]) => expectCode(code, method, path, body));

  test('distinguish an invalid key from a key with too low a role', async () => {
    const { key } = (await longhaul.http('POST', '/api/v1/keys', { name: 'reader', role: 'read' })).body;
    await expectCode('invalid_api_key', 'GET', '/api/v1/tasks', undefined, { token: 'wrong' });
    await expectCode('insufficient_role', 'POST', '/api/v1/tasks', {}, { token: key });
  });

  test('name what is wrong with a call about an ended task', async () => {
    const { task_id } = await longhaul.run('true');
    await expectCode('invalid_token', 'POST', `/api/v1/tasks/${task_id}/callback`, { status: 'completed' });
    await expectCode('task_ended', 'POST', `/api/v1/tasks/${task_id}/cancel`);
    await expectCode('task_id_taken', 'POST', '/api/v1/tasks', { task_id, agent: 'shell', instructions: 'false' });
  });

  test("come with a request that Node's parser rejects", async () => {
    const answer = await longhaul.http('GET', '/healthz', undefined, { headers: { 'x-long': 'x'.repeat(20_000) } });
    expect([answer.status, answer.body.code]).toEqual([431, 'invalid_request']);
  });

  test('are set on the errors that the client throws', async () => {
    const { client, url } = longhaul;
    await expect(client.get(UNKNOWN)).rejects.toMatchObject({ status: 404, code: 'not_found' });
    await expect(client.get('..')).rejects.toMatchObject({ status: 404, code: 'not_found' });
    await expect(client.transport.send('/api/v1/nothing')).rejects.toMatchObject({ code: 'route_not_found' });
    await expect(client.transport.send('/api/v1/queue/pause')).rejects.toThrow('this path takes POST.');
    await expect(new Longhaul({ url, apiKey: 'wrong' }).list()).rejects.toMatchObject({ code: 'invalid_api_key' });
    const nowhere = new Longhaul({ url: `http://127.0.0.1:${await freePort()}`, apiKey: 'key' });
    await expect(nowhere.list()).rejects.toMatchObject({ status: 0, code: undefined });
  });

  test("keep OpenAI's error format on the OpenAI-compatible routes", async () => {
    const answer = await longhaul.http('GET', '/v1/models/none');
    const error = {
      message: expect.any(String),
      type: 'invalid_request_error',
      param: 'model',
      code: 'model_not_found',
    };
    expect([answer.status, answer.body]).toEqual([404, { error }]);
  });
});

describe("the dashboard's files", () => {
  const get = (path, headers = {}) => longhaul.http('GET', path, undefined, { token: null, headers });

  test.for([
    ['/ui', 'index.html', 'text/html'],
    ['/ui/tasks/new?agent=shell', 'index.html', 'text/html'],
    ['/ui/assets/main.js', 'main.js', 'javascript'],
    ['/ui/assets/main.css', 'main.css', 'text/css'],
    ['/ui/assets/icon.svg', 'icon.svg', 'image/svg+xml'],
  ])(
    '%s is compressed on request, can be revalidated and has a content security policy',
    async ([path, file, type]) => {
      for (const encoding of ['identity', 'gzip', 'br, gzip']) {
        const { text, headers } = await get(path, { 'accept-encoding': encoding });
        expect(text).toBe(readFileSync(packageFile(`dist/ui/${file}`), 'utf8'));
        expect(Object.fromEntries(headers)).toMatchObject({
          'content-type': expect.stringContaining(type),
          'content-security-policy': expect.stringMatching(/^default-src 'none'; script-src 'self';/),
          'cache-control': 'no-cache',
          vary: 'accept-encoding',
        });
        expect(headers.get('content-encoding')).toBe(encoding === 'identity' ? null : 'gzip');
        // Unless it is given this Cache-Control, `fetch` sends `no-cache` with a conditional request.
        const conditional = {
          'accept-encoding': encoding,
          'if-none-match': headers.get('etag'),
          'cache-control': 'max-age=0',
        };
        expect((await get(path, conditional)).status).toBe(304);
      }
    },
  );

  test.for(['other.js', 'main.js.gz', '..%2Frunner.mjs'])('%s is not served', (name) =>
    expectCode('not_found', 'GET', `/ui/assets/${name}`),
  );
});
