import { describe, expect, test } from 'vitest';
import { startGate } from './gate.js';
import { core, waitFor, podName, TRAP_SIGTERM, reasons, useStack } from './stack.js';
import { beforeRunner } from './runner-wrapper.js';

const stack = useStack({
  workers: 2,
  namespaces: 2,
  settings: { CALLBACK_SIGNING_KEY: 'signing-key' },
});

const define = (agent, warm_pool, more = {}) =>
  stack.longhaul.put('agents', agent, { type: 'shell', warm_pool, ...more });
const run = (agent, instructions, fields = {}) => stack.run({ agent, instructions }, fields);
const addressOf = (name) => ({ namespace: stack.namespace.name, name });
const rowsOf = (agent) => stack.longhaul.sql('select * from warm_pods where agent = $1', [agent]);

/** Waits until the pool has exactly `size` idle pods and all are ready, and returns their names. */
const ready = (agent, size, { not = [] } = {}) =>
  waitFor(async () => {
    const rows = (await rowsOf(agent)).filter(({ task_id }) => !task_id);
    expect(rows.map(({ name, ready_at }) => ready_at > 0 && !not.includes(name))).toEqual(Array(size).fill(true));
    return rows.map(({ name }) => name);
  });

const expectGone = (name) =>
  waitFor(async () => {
    await expect(core.readNamespacedPod(addressOf(name))).rejects.toMatchObject({ code: 404 });
    await expect(core.readNamespacedSecret(addressOf(name))).rejects.toMatchObject({ code: 404 });
  });

describe('a warm pool', () => {
  test('gives a task a pod that held none of its secrets, serves it alone, and is filled again', async () => {
    await stack.longhaul.put('secrets', 'the-password', { value: 'open $esame' });
    await define('first', { size: 1 }, { secrets: ['the-password'] });
    const [name] = await ready('first', 1);
    const { data } = await core.readNamespacedSecret(addressOf(name));
    expect(Object.keys(data)).toEqual(['CALLBACK_TOKEN']);
    expect(JSON.stringify(await core.readNamespacedPod(addressOf(name)))).not.toMatch(/THE_PASSWORD|esame/);

    const script = `hostname; echo "$GREETING"; echo "$THE_PASSWORD" | wc -c; echo "$THE_PASSWORD"
      { env; cat /proc/1/environ; } | grep -ac -e CALLBACK_TOKEN -e CALLBACK_KEY; true`;
    const record = await run('first', script, { env: { GREETING: 'hello $(HOME)' } });
    expect(record).toMatchObject({ status: 'completed', warm_start: true, attempts: [{ warm_start: true }] });
    expect(record.result_text.split('\n')).toEqual([
      name,
      'hello $(HOME)',
      '12',
      expect.not.stringMatching(/esame/),
      '0',
      '',
    ]);
    await expectGone(name);
    await ready('first', 1, { not: [name] });
  });

  test('is empty while the queue is paused', async ({ onTestFinished }) => {
    const { client } = stack.longhaul;
    onTestFinished(() => client.resumeQueue());
    await define('paused', { size: 1 });
    const [name] = await ready('paused', 1);
    await client.pauseQueue();
    await expectGone(name);
    await ready('paused', 0);
    await client.resumeQueue();
    await ready('paused', 1);
  });

  test('never gives one pod to two tasks, and those that find it empty start cold', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    await define('crowded', { size: 2 });
    const names = await ready('crowded', 2);
    const request = { agent: 'crowded', instructions: `hostname; ${gate.wait}` };
    const ids = await Promise.all(Array.from({ length: 5 }, () => stack.longhaul.submit(request)));
    for (const id of ids) await stack.until(id, { status: 'running' });
    await define('crowded', { size: 0 });
    gate.open();

    const records = await Promise.all(ids.map((id) => stack.ended(id)));
    const hosts = records.map(({ result_text }) => result_text.trim());
    expect(new Set(hosts).size).toBe(5);
    expect(hosts).toEqual(expect.arrayContaining(names));
    expect(records.map(({ warm_start }) => warm_start)).toEqual(hosts.map((host) => host.includes('-warm-')));
    expect(records.flatMap(reasons)).toEqual(Array(5).fill('agent_done'));
  });

  test('is skipped by an incompatible task, and replaced for a new agent version', async () => {
    await define('fussy', { size: 1 });
    const [old] = await ready('fussy', 1);
    const incompatible = [
      { resources: { memory: '300Mi' } },
      { internet_access: false },
      { env: { NODE_NO_WARNINGS: '1' } },
    ];
    for (const record of await Promise.all(incompatible.map((fields) => run('fussy', 'hostname', fields))))
      expect(record).toMatchObject({ warm_start: false, result_text: `${podName(record.task_id)}\n` });
    expect(await ready('fussy', 1)).toEqual([old]);

    await define('fussy', { size: 1 }, { description: 'The second version' });
    await expectGone(old);
    const [fresh] = await ready('fussy', 1, { not: [old] });
    expect(await run('fussy', 'hostname', { agent_version: 1 })).toMatchObject({ warm_start: false });
    expect(await run('fussy', 'hostname')).toMatchObject({ warm_start: true, result_text: `${fresh}\n` });
  });

  test('shrinks to nothing when idle, and comes back with the next task', async () => {
    await define('sleepy', { size: 1, idle_seconds: 3600 });
    const [name] = await ready('sleepy', 1);
    await stack.longhaul.sql(`update registry set created_at = now() - interval '1 hour' where slug = 'sleepy'`);
    await expectGone(name);
    await ready('sleepy', 0);

    // The start may be warm or cold, because the submission refills the pool while the task is launching.
    expect(await run('sleepy', 'true')).toMatchObject({ status: 'completed', attempt: 1 });
    await ready('sleepy', 1);
  });

  test('stays while a task waits for a slot, however long ago that was submitted', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    await define('busy', { size: 1, idle_seconds: 3600 }, { max_concurrent: 1 });
    await ready('busy', 1);
    const first = await stack.longhaul.submit({ agent: 'busy', instructions: gate.wait });
    await stack.until(first, { status: 'running' });
    const second = await stack.longhaul.submit({ agent: 'busy', instructions: 'true' });
    const [name] = await ready('busy', 1);
    await stack.longhaul.sql(`
      update registry set created_at = now() - interval '1 hour' where slug = 'busy';
      update tasks set created_at = now() - interval '1 hour' where agent = 'busy';
      update warm_pods set retired = true where name = '${name}'`);
    await ready('busy', 1, { not: [name] });

    await stack.longhaul.client.cancel(second);
    await ready('busy', 0);
    gate.open();
    expect(await stack.ended(first)).toMatchObject({ status: 'completed', warm_start: true });
  });

  test("allows npm's token as a secret, but logs why a secret that Node reads prevents a pool", async () => {
    for (const slug of ['node-auth-token', 'ssl-key'])
      await stack.longhaul.put('secrets', slug, { value: 'hush-hush' });
    await define('publisher', { size: 1 }, { secrets: ['node-auth-token'] });
    await define('early', { size: 1 }, { secrets: ['ssl-key'] });
    await ready('publisher', 1);
    expect(await run('publisher', 'true', { env: { NODE_ENV: 'test' } })).toMatchObject({ warm_start: true });
    await waitFor(() => expect(stack.longhaul.workers[0].output).toContain('SSL_KEY: a warm pod would need'));
    expect(await rowsOf('early')).toEqual([]);
    for (const agent of ['publisher', 'early']) await define(agent, { size: 0 });
  });

  test('gives an agent the variables that would break its runner, as a cold pod does', async () => {
    await define('particular', { size: 1 }, { env: { NODE_OPTIONS: '--require ./setup.js' } });
    await ready('particular', 1);
    const script = 'echo "$NODE_OPTIONS|${PATH#*:}|$LD_BIND_NOW"; finish --complete-task --message Done';
    expect(await run('particular', script, { env: { PATH: '/nowhere' } })).toMatchObject({
      status: 'completed',
      warm_start: true,
      result_text: '--require ./setup.js|/nowhere|\n',
    });
    expect(await run('particular', script, { env: { PATH: '/nowhere', LD_BIND_NOW: '1' } })).toMatchObject({
      status: 'completed',
      warm_start: false,
      result_text: '--require ./setup.js|/nowhere|1\n',
    });
    await define('particular', { size: 0 });
  });

  test('is not refilled while pod creation is backlogged, and is refilled afterwards', async () => {
    const backlogUntil = (time) => stack.longhaul.sql(`update paces set next_at = ${time} where name = 'pods'`);
    await define('patient', { size: 1 });
    const [old] = await ready('patient', 1);
    await backlogUntil(`'2999-01-01'`);
    await define('patient', { size: 1 }, { description: 'The second version' });
    await expectGone(old);
    await ready('patient', 0);

    expect(await stack.longhaul.sql(`select from paces where next_at = '2999-01-01'`)).toHaveLength(1);
    await backlogUntil('now()');
    await ready('patient', 1, { not: [old] });
  });

  test('costs no attempt for a pod that counts as ready but never answers', async () => {
    // In a pool, this runner hangs before its first request, like one on a node that was cut off.
    const pod = await beforeRunner(stack.namespace, 'unlucky', '[ -z "$LONGHAUL_WARM_POD" ] || exec sleep 600');
    await define('unlucky', { size: 1 }, { pod });
    const name = await waitFor(async () => {
      const [row] = await rowsOf('unlucky');
      return (await core.readNamespacedPod(addressOf(row.name))).metadata.name;
    });
    await stack.longhaul.sql(`update warm_pods set ready_at = now() + interval '1 hour' where name = $1`, [name]);

    const record = await run('unlucky', 'true', { retry: { maximum_attempts: 1 } });
    expect(record).toMatchObject({ status: 'completed', attempt: 1, warm_start: false });
    await expectGone(name);
  });

  test('replaces a deleted idle pod, and retries a task whose warm pod is deleted', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    await define('fragile', { size: 1 });
    const [deleted] = await ready('fragile', 1);
    // A future creation time proves that the deletion is noticed directly, and not through the pod's age.
    await stack.longhaul.sql(`update warm_pods set created_at = '2999-01-01' where name = $1`, [deleted]);
    await core.deleteNamespacedPod(addressOf(deleted));
    await expectGone(deleted);
    const [name] = await ready('fragile', 1, { not: [deleted] });

    const id = await stack.longhaul.submit(
      { agent: 'fragile', instructions: `hostname; ${gate.wait}` },
      { timeout_seconds: 600 },
    );
    await stack.untilLog(id, new RegExp(name));
    await waitFor(async () => {
      const { metadata, spec } = await core.readNamespacedPod(addressOf(name));
      expect(metadata.labels['longhaul.dev/task-id']).toBe(id);
      expect(spec.activeDeadlineSeconds).toBeLessThan(1800);
    });
    await core.deleteNamespacedPod(addressOf(name));
    await stack.until(id, { attempt: 2, status: 'running' });
    gate.open();
    expect(reasons(await stack.ended(id))).toEqual(['agent_lost', 'agent_done']);
    await expectGone(name);
  });

  test('lets its task be cancelled, SIGTERM first', async () => {
    await define('stopped', { size: 1 });
    const [name] = await ready('stopped', 1);
    const id = await stack.longhaul.submit({ agent: 'stopped', instructions: TRAP_SIGTERM });
    await stack.untilLog(id, /working/);
    await stack.longhaul.client.cancel(id);
    expect(await stack.ended(id)).toMatchObject({ status: 'cancelled', warm_start: true });
    expect(await stack.logs(id)).toMatch(/^working\n.*last words\n$/s);
    await expectGone(name);
  });

  test('frees its share of a quota for a task that needs a cold pod', async () => {
    const tight = stack.namespaces[1];
    await tight.kubectl(['create', 'quota', 'one', '--hard=pods=1']);
    await define('cramped', { size: 1 }, { runtime_target: { namespace: tight.name } });
    await ready('cramped', 1);
    const record = await run('cramped', 'true', { resources: { memory: '300Mi' } });
    expect(record).toMatchObject({ status: 'completed', attempt: 1, warm_start: false });
  });

  test("takes only a pod's own token, and needs the runner", async () => {
    await define('guarded', { size: 2 });
    const [name, other] = await ready('guarded', 2);
    const token = atob((await core.readNamespacedSecret(addressOf(other))).data.CALLBACK_TOKEN);
    const post = async (path, options) =>
      (await stack.longhaul.http('POST', `/api/v1/warm-pods/${path}`, undefined, options)).status;
    expect(await post(`${name}/accept`, { token })).toBe(403);
    expect(await post(`${name}/wait`, {})).toBe(403);
    expect(await post(`${other}/accept`, { token })).toBe(410);
    await expect(define('plain', { size: 1 }, { command: ['true'] })).rejects.toThrow(/400.*warm_pool.*runner/);
  });
});
