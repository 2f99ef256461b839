import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ExactNumber, Longhaul } from '../../src/client/index.js';
import { startEmbedded } from '../support/embedded.js';

let longhaul, client;
beforeAll(async () => {
  longhaul = await startEmbedded();
  client = longhaul.client;
});
afterAll(() => longhaul?.stop());

/** A client whose first connection is cut at the moment when the server answers. */
async function clientThatLosesAnAnswer() {
  let connections = 0;
  const relay = createServer((near) => {
    const far = near.pipe(connect(longhaul.ports.api, '127.0.0.1'));
    for (const socket of [near, far])
      socket.on('error', () => undefined).on('close', () => (near.destroy(), far.destroy()));
    if (++connections === 1) far.once('data', () => near.destroy());
    else far.pipe(near);
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  onTestFinished(() => void relay.close());
  return new Longhaul({ url: `http://127.0.0.1:${relay.address().port}`, apiKey: longhaul.apiKey });
}

test('a task or a trigger whose answer is lost is created once', async () => {
  const request = { agent: 'shell', instructions: 'true', tags: ['lost'], force: true };
  const { task_id } = await (await clientThatLosesAnAnswer()).submit(request);
  expect((await client.list({ tag: 'lost' })).tasks).toMatchObject([{ task_id }]);

  const body = { agent: 'shell', prompt: 'true', seconds: 3600 };
  const { trigger_id: id } = await (await clientThatLosesAnAnswer()).call('createTrigger', { body });
  expect((await client.call('listTriggers')).triggers).toMatchObject([{ trigger_id: id }]);
  expect(await client.call('cancelTrigger', { path: { id } })).toMatchObject({ status: 'cancelled' });
});

test('an operation answers with JSON, a response or nothing, as the document says', async () => {
  const { task_id: id, session_id } = await longhaul.run('echo typed');
  const path = { id };
  expect(await client.call('getSession', { path: { id: session_id } })).toMatchObject({ task_count: 1 });
  expect(await (await client.call('getTaskLog', { path, query: { follow: false } })).text()).toBe('typed\n');
  const { events } = await client.call('listTaskEvents', { path });
  const followed = [];
  for await (const event of client.streamEvents(id)) followed.push(event);
  expect(events.length).toBeGreaterThan(0);
  expect(followed).toEqual(events);
  expect(await client.call('deleteTask', { path })).toBeUndefined();
  await expect(client.get(id)).rejects.toMatchObject({ code: 'not_found' });
});

test('an edit can be guarded, numbers are kept, and a refused delete names the users', async () => {
  const path = { slug: 'ids' };
  const { etag } = await client.call('putConfig', { path, body: { content: 1 }, ifNoneMatch: '*' });
  const edit = { path, body: { content: 1234567890123456789n }, ifMatch: etag };
  expect((await client.send('putConfig', edit)).headers.get('etag')).not.toBe(etag);
  await expect(client.call('putConfig', edit)).rejects.toMatchObject({ code: 'edit_conflict' });
  const exact = new Longhaul({ url: longhaul.url, apiKey: longhaul.apiKey, exactNumbers: true });
  expect((await exact.call('getConfig', { path })).content).toEqual(new ExactNumber('1234567890123456789'));

  const definitions = { agents: { reader: { type: 'shell', configs: ['ids'] } } };
  for (const dryRun of [true, false])
    expect(await client.apply(definitions, { set: 'team', dryRun })).toMatchObject([{ outcome: 'created' }]);
  expect(await client.export({ set: 'team' })).toEqual(definitions);
  await expect(client.call('deleteConfig', { path, query: { if_unused: true } })).rejects.toMatchObject({
    code: 'in_use',
    usedBy: [{ kind: 'agent', name: 'reader' }],
  });
});

test('a call that names no operation, or no usable path, is refused before it is sent', async () => {
  await expect(client.call('toString')).rejects.toThrow("There is no operation 'toString'");
  await expect(client.call('getSession')).rejects.toThrow("needs 'path.id'");
  expect(await client.transport.json('/api/v1/sessions/')).toHaveProperty('sessions');
  for (const name of ['..', ''])
    await expect(client.call('untagSessionByPath', { path: { id: 'one', name } })).rejects.toThrow(
      "cannot be empty, '.' or '..'",
    );
});
