import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ExactNumber, Longhaul } from '../../src/client/index.js';
import { Transport } from '../../src/client/transport.js';
import { startLoopbackServer } from '../support/loopback-server.js';

async function connect(answer, options = {}) {
  const server = await startLoopbackServer(answer);
  onTestFinished(() => server.stop());
  return { ...server, transport: new Transport({ url: server.url, apiKey: 'key', ...options }) };
}

test('sends If-Match, and repeats the parameter of a list', async () => {
  const { transport, requests } = await connect();
  await transport.send('/things', {
    method: 'PUT',
    ifMatch: '"3"',
    query: { tag: ['a,b', 'c&d'], none: [], limit: 2 },
  });
  expect(requests).toMatchObject([{ url: '/things?tag=a%2Cb&tag=c%26d&limit=2', headers: { 'if-match': '"3"' } }]);
  expect(requests[0].headers).not.toHaveProperty('idempotency-key');
  await expect(transport.send('/things', { ifMatch: 'a\nb' })).rejects.toThrow('If-Match: must be printable ASCII');
});

test('refuses a path that a URL would turn into another', async () => {
  const { transport, requests } = await connect();
  for (const name of ['..', '.', '%2E%2e', '.%2e', '..?x=1', '.\n.', '.. ', '..\\x', '/x']) {
    await expect(transport.send(`/sessions/one/tags/${name}`, { method: 'DELETE' }), name).rejects.toMatchObject({
      code: 'invalid_request',
      message: expect.stringContaining("cannot be empty, '.' or '..'"),
    });
  }
  await transport.send('/tags/.../..a?path=/../');
  expect(requests.map(({ url }) => url)).toEqual(['/tags/.../..a?path=/../']);
});

test('sends numbers exactly, and reads them exactly if asked to', async () => {
  const { transport, url, requests } = await connect(({ body }) => [200, {}, body]);
  const call = { method: 'PUT', body: { id: 1234567890123456789n, version: new ExactNumber('3.10'), size: 2 } };
  expect(await transport.json('/echo', call)).toEqual({ id: 1234567890123456800, version: 3.1, size: 2 });
  expect(requests[0].body).toBe('{"id":1234567890123456789,"version":3.10,"size":2}');
  const exact = await new Transport({ url, exactNumbers: true }).json('/echo', call);
  expect(exact).toEqual({ ...call.body, id: new ExactNumber('1234567890123456789') });
});

test('an error names the users of an entry', async () => {
  const used_by = [{ kind: 'agent', id: 'reviewer', name: 'reviewer' }];
  const { transport } = await connect(() => [409, {}, JSON.stringify({ error: 'In use.', code: 'in_use', used_by })]);
  await expect(transport.send('/skills/one')).rejects.toMatchObject({ code: 'in_use', usedBy: used_by });
});

test('followed events resume after the last whole one, and end with the task', async () => {
  const frame = (event) => `id: ${event.id}\nevent: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`;
  const [first, second] = [1, 2].map((id) => ({ id, type: 'note', text: `é\ndata: ${id}` }));
  const streams = [
    `: keep-alive\n\n${frame(first)}${frame(second).slice(0, -9)}`,
    frame(second) + frame({ type: 'end' }),
  ];
  const { url, requests } = await connect((_request, count) => [200, {}, streams[count - 1]]);
  const events = [];
  for await (const event of new Longhaul({ url }).streamEvents('one')) events.push(event);
  expect(events).toEqual([first, second]);
  expect(requests.map((request) => request.url.split('?')[1])).toEqual(['format=sse&after=0', 'format=sse&after=1']);
});

describe('a create whose answer is lost', () => {
  const takingKeys = { '/things/{id}/copies': { post: { parameters: [{ name: 'Idempotency-Key' }] } } };
  const LOSSES = {
    'a cut connection': (response) => response.destroy(),
    'half a body': (response) => response.writeHead(201).write('{"id"', () => response.destroy()),
    "a proxy's time-out": (response) => response.writeHead(504).end(),
  };

  /** Loses its first `losses` answers to a POST, and keeps the key of each. */
  async function startLossyServer(paths, lose, losses = 1) {
    const keys = [];
    const server = createServer(({ method, headers }, response) => {
      if (method === 'GET') response.end(JSON.stringify({ paths }));
      else if (keys.push(headers['idempotency-key']) <= losses) lose(response);
      else response.end('{"id":1}');
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close());
    const transport = new Transport({ url: `http://127.0.0.1:${server.address().port}` });
    return { keys, post: (path, call = {}) => transport.json(path, { method: 'POST', ...call }) };
  }

  test.for(Object.keys(LOSSES))('through %s is sent again with the same key', async (loss) => {
    const { keys, post } = await startLossyServer(takingKeys, LOSSES[loss]);
    expect(await post('/things/one/copies')).toEqual({ id: 1 });
    await post('/things/one/copies');
    await post('/things/one/copies', { idempotencyKey: 'mine' });
    expect(keys).toEqual([expect.stringMatching(/^[\da-f-]{36}$/), keys[0], expect.any(String), 'mine']);
    expect(keys[2]).not.toBe(keys[0]);
  });

  test.for([
    ['a server of 0.1', { '/things/{id}/copies': { post: {} } }, '/things/one/copies'],
    ['a route that takes no key', takingKeys, '/things/one/fire'],
  ])('is not sent again to %s', async ([, paths, path]) => {
    const { keys, post } = await startLossyServer(paths, LOSSES['a cut connection']);
    await expect(post(path)).rejects.toMatchObject({ status: 0 });
    expect(keys).toHaveLength(1);
  });

  test('is given up after three retries', async () => {
    const { keys, post } = await startLossyServer(takingKeys, LOSSES["a proxy's time-out"], Infinity);
    await expect(post('/things/one/copies')).rejects.toMatchObject({ status: 504 });
    expect(keys).toHaveLength(4);
  });
});
