import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

let longhaul;
beforeAll(async () => void (longhaul = await startOnSharedTemporal({ LONGHAUL_SECRET_KEY: 'first-key' })));
afterAll(() => longhaul?.stop());

const createKey = async (name, role) => (await longhaul.cli(['keys', 'create', name, '--role', role])).stdout.trim();
const task = { agent: 'shell', instructions: 'true', force: true };

test('each role reaches its own routes and no others', async () => {
  const { task_id: id, created_by } = await longhaul.run(task);
  expect(created_by).toBe('root');
  const calls = [
    ['GET', `/api/v1/tasks/${id}/logs`],
    ['POST', '/tasks', task],
    ['POST', '/api/v1/agents/shell/tasks', task],
    ['POST', `/api/v1/tasks/${id}/cancel`],
    ['PUT', '/api/v1/skills/one', { instructions: 'x' }],
    ['GET', '/api/v1/keys'],
    ['DELETE', `/api/v1/tasks/${id}`],
  ];
  const statuses = {};
  for (const role of ['read', 'submit', 'admin']) {
    const token = await createKey(`the-${role}`, role);
    statuses[role] = [];
    for (const [method, path, body] of calls)
      statuses[role].push((await longhaul.http(method, path, body, { token })).status);
  }
  expect(statuses).toEqual({
    read: [200, 403, 403, 403, 403, 403, 403],
    submit: [200, 201, 201, 409, 403, 403, 403],
    admin: [200, 201, 201, 409, 201, 200, 204],
  });
});

test("only a key that may cancel is offered the link to Temporal's UI", async () => {
  const metadata = { temporal_url: 'my own' };
  const { task_id: id, session_id, temporal_url } = await longhaul.run(task, { metadata });
  expect(temporal_url).toContain('http://temporal.test/');
  for (const [role, link] of [
    ['read', null],
    ['submit', temporal_url],
  ]) {
    const token = await createKey(`link-${role}`, role);
    for (const path of [
      `/tasks/${id}`,
      `/api/v1/tasks/${id}`,
      '/api/v1/tasks',
      `/api/v1/sessions/${session_id}/tasks`,
    ]) {
      const { body } = await longhaul.http('GET', path, undefined, { token });
      expect(body.tasks?.[0] ?? body, path).toMatchObject({ task_id: id, temporal_url: link, metadata });
    }
  }
});

test('a key is named on its tasks, is stored only as a hash, and stops working when revoked', async () => {
  const token = await createKey('ci', 'submit');
  expect((await longhaul.http('POST', '/tasks', task, { token })).body.created_by).toBe('ci');
  const wal = join(longhaul.dataDir, 'records', 'pg_wal');
  const stored = Buffer.concat(
    readdirSync(wal).flatMap((name) => (/^[0-9A-F]{24}$/.test(name) ? readFileSync(join(wal, name)) : [])),
  );
  expect([stored.includes('the-submit'), stored.includes(token)]).toEqual([true, false]);

  expect(await longhaul.cli(['keys', 'revoke', 'ci'])).toMatchObject({ code: 0, stdout: "Revoked 'ci'.\n" });
  expect((await longhaul.cli(['keys', 'list'])).stdout).toMatch(/^ci +submit +20\S+ +20\S+$/m);
  expect((await longhaul.http('GET', '/api/v1/tasks', undefined, { token })).status).toBe(401);
  for (const name of ['ci', 'root']) expect((await longhaul.http('POST', '/api/v1/keys', { name })).status).toBe(409);
});

test('the secret key can be rotated without losing a secret or a running task', async () => {
  const restartWith = async (env) => {
    await longhaul.server.signal('SIGTERM');
    Object.assign(longhaul.server.env, env);
    await longhaul.server.start();
  };
  const reseal = async () => JSON.parse((await longhaul.cli(['keys', 'reseal', '--json'])).stdout);
  const [gate, controller, receiver] = [createGate(longhaul), await startLoopbackServer(), await startLoopbackServer()];
  await longhaul.put('secrets', 'word', { value: 'sesame' });
  const running = await longhaul.submit(gate.wait, {
    callback_url: controller.url,
    callback_token: 'their-token',
    webhook_url: `${receiver.url}/own-path`,
  });
  await longhaul.http('POST', '/api/v1/webhooks', { name: 'all', url: `${receiver.url}/shared-path` });
  const trigger = await triggersOf(longhaul).create({ prompt: 'echo woken' });
  await longhaul.until(running, { status: 'running' });

  await restartWith({ LONGHAUL_SECRET_KEY: 'second-key', LONGHAUL_OLD_SECRET_KEYS: 'first-key' });
  expect(await reseal()).toEqual({ secrets: 1, callback_tokens: 1, webhook_secrets: 3, triggers: 1, unreadable: [] });
  await restartWith({ LONGHAUL_OLD_SECRET_KEYS: '' });

  gate.open();
  expect(await longhaul.client.wait(running)).toMatchObject({ status: 'completed', attempt: 1 });
  await eventually(() => expect(controller.requests[0].headers.authorization).toBe('Bearer their-token'));
  expect((await longhaul.run('echo $WORD | tr a-z A-Z', { secrets: ['word'] })).result_text).toBe('SESAME\n');
  const endings = () => receiver.requests.filter(({ body }) => body.includes(running) && body.includes('"completed"'));
  await eventually(() =>
    expect(
      endings()
        .map(({ url }) => url)
        .sort(),
    ).toEqual(['/own-path', '/shared-path']),
  );
  await fetch(trigger.fire_url, { method: 'POST' });
  await triggersOf(longhaul).until(trigger, { response_text: 'woken\n' });
  expect(readFileSync(join(longhaul.dataDir, 'server.log'), 'utf8')).not.toMatch(/sesame|their-token|-key|-path|lh_/);
  await Promise.all([controller.stop(), receiver.stop()]);
});
