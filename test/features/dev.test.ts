import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';
import { isAlive, listProcesses } from '../../src/lib/processes.js';
import { devFlags, freePorts, listening, startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { runCli, runProgram, startCli, tempFolder } from '../support/longhaul-process.js';
import { freePort } from '../support/ports.js';
import { removeDataFolder } from '../support/remove-folder.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startEmbedded({ LONGHAUL_API_KEY: '' });
});
afterAll(() => longhaul?.stop());

function scratchFolder() {
  const folder = tempFolder();
  onTestFinished(() => removeDataFolder(folder));
  return folder;
}

async function expectOneLineError(running, words) {
  const { code, stdout, stderr } = await running;
  expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(/^longhaul: .*\n$/) });
  expect(stderr).toMatch(words);
}

/** Finds the `temporal` process of this file's server. It skips the wrapping shell, which has the same arguments. */
async function temporalProcess() {
  const { stdout } = await runProgram('ps', ['-A', '-ww', '-o', 'pid=,args=']);
  const line = stdout
    .split('\n')
    .find((text) => text.includes(`${longhaul.dataDir}/temporal.db`) && !/ -c /.test(text));
  return listProcesses().find(({ pid }) => pid === parseInt(line, 10));
}

test('the keys are private, and the CLI needs only the data folder', async () => {
  for (const key of ['api-key', 'secret-key']) expect(statSync(join(longhaul.dataDir, key)).mode & 0o777).toBe(0o600);
  expect(longhaul.server.output).not.toContain(longhaul.apiKey);
  expect((await longhaul.http('GET', '/api/v1/tasks', undefined, { token: null })).status).toBe(401);
  const hint = `try: LONGHAUL_DATA_DIR=${longhaul.dataDir} longhaul run "echo hello"`;
  await eventually(() => expect(longhaul.server.output).toContain(hint));
  const ran = await runCli(['run', 'echo hello'], { LONGHAUL_DATA_DIR: longhaul.dataDir });
  expect(ran).toMatchObject({ code: 0, stdout: 'hello\n' });
});

describe("Temporal's UI", () => {
  /** Calls the UI's HTTP API as its pages do, with the token that it sets against CSRF. */
  async function uiOf(port, key = undefined) {
    const base = `http://127.0.0.1:${port}/api/v1`;
    const login = key ? { authorization: `Basic ${btoa(`anyone:${key}`)}` } : {};
    const settings = await fetch(`${base}/settings`, { headers: login });
    const token = /_csrf=([^;]+)/.exec(settings.headers.get('set-cookie') ?? '')?.[1] ?? '';
    const headers = { ...login, cookie: `_csrf=${token}`, 'x-csrf-token': token };
    const call = async (method, path) =>
      (
        await fetch(`${base}/namespaces/default/${path}`, {
          method,
          headers,
          body: method === 'GET' ? undefined : '{}',
        })
      ).status;
    return { settings: await settings.json(), call };
  }

  test('shows and queries a workflow, and refuses every write', async () => {
    const id = await longhaul.submit('sleep 600');
    await longhaul.until(id, { status: 'running' });
    const workflow = `workflows/task-${id}`;
    const { settings, call } = await uiOf(longhaul.ports.ui);
    expect(settings.DisableWriteActions).toBe(true);
    expect(await call('GET', `${workflow}/history`)).toBe(200);
    expect(await call('POST', `${workflow}/query/__temporal_workflow_metadata`)).toBe(200);
    const writes = ['cancel', 'terminate', 'reset', 'signal/query', 'cancel?/query/x', 'query/..%2Fcancel'];
    for (const path of [...writes.map((write) => `${workflow}/${write}`), 'workflows/new', 'batch-operations/all'])
      expect(await call('POST', path), path).toBe(403);
    expect(await call('DELETE', 'schedules/any')).toBe(403);
    expect((await longhaul.workflow(id).describe()).raw.workflowExtendedInfo.cancelRequested).toBeFalsy();
    await longhaul.cancelAll();
  });

  test('off loopback it needs a key that may cancel, and it writes if asked to', async () => {
    const open = await startEmbedded({ LONGHAUL_HOST: '0.0.0.0', LONGHAUL_TEMPORAL_UI_WRITES: 'true' });
    onTestFinished(() => open.stop());
    const id = await open.submit('sleep 600');
    const keyFor = async (role) => (await open.http('POST', '/api/v1/keys', { name: role, role })).body.key;
    for (const key of [undefined, 'wrong', await keyFor('read')])
      expect(await (await uiOf(open.ports.ui, key)).call('GET', 'workflows')).toBe(401);
    const { settings, call } = await uiOf(open.ports.ui, await keyFor('submit'));
    expect(settings.DisableWriteActions).toBe(false);
    expect(await call('POST', `workflows/task-${id}/cancel`)).toBe(200);
    expect(await open.client.wait(id)).toMatchObject({ reason: 'user_cancelled' });

    // The proxy as a command of its own, here in front of the other server's UI.
    const port = await freePort();
    const proxy = startCli(['temporal-ui-proxy', '--port', `${port}`, '--upstream-port', `${longhaul.ports.ui}`]);
    onTestFinished(() => void proxy.child.kill());
    const proxied = await eventually(() => uiOf(port));
    expect([await proxied.call('GET', 'workflows'), await proxied.call('POST', 'workflows/new')]).toEqual([200, 403]);
  });
});

describe('a start that cannot work says what to do, in one line', () => {
  test.each([
    ['api', '--port'],
    ['temporal', '--temporal-port'],
    ['ui', '--temporal-ui-port'],
  ])('a busy %s port', async (name, flag) => {
    const ports = { ...(await freePorts()), [name]: longhaul.ports[name] };
    const words = `Port ${ports[name]} is in use; stop what listens there, or choose another with ${flag}.`;
    await expectOneLineError(runCli(['dev', ...devFlags(ports), '--data-dir', scratchFolder()]), words);
  });

  test('a second copy on one data folder, which leaves the first alone', async () => {
    const second = runCli(['dev', ...devFlags(await freePorts()), '--data-dir', longhaul.dataDir]);
    await expectOneLineError(
      second,
      `(process ${longhaul.server.child.pid}) already uses ${longhaul.dataDir}; stop it`,
    );
    expect((await runCli(['doctor'], { LONGHAUL_DATA_DIR: longhaul.dataDir })).code).toBe(0);
  });

  test('a data folder that is a file', async () => {
    const args = ['dev', ...devFlags(await freePorts()), '--data-dir', join(longhaul.dataDir, 'api-key')];
    await expectOneLineError(runCli(args), 'pass another with --data-dir');
  });

  const keys = { LONGHAUL_API_KEY: 'key', LONGHAUL_SECRET_KEY: 'secret' };
  test.each([
    ['api', {}, 'Set LONGHAUL_API_KEY'],
    ['api', keys, 'Set DATABASE_URL'],
    ['api', { ...keys, LONGHAUL_PORT: 'http' }, 'LONGHAUL_PORT: must be a whole number'],
    ['worker', {}, 'Set LONGHAUL_SECRET_KEY'],
    ['worker', { ...keys, LONGHAUL_RUNTIME: 'docker' }, 'LONGHAUL_RUNTIME: must be one of local, k8s'],
  ])('%s with %j', (command, env, words) => expectOneLineError(runCli([command], env), words));
});

test("Temporal's server comes back after kill -9", async () => {
  const first = await temporalProcess();
  process.kill(first.pid, 'SIGKILL');
  await eventually(async () => {
    expect((await temporalProcess()).pid).not.toBe(first.pid);
    expect((await longhaul.http('GET', '/readyz')).status).toBe(200);
  });
  expect(await longhaul.run('echo back')).toMatchObject({ status: 'completed', result_text: 'back\n' });
});

test.each([
  ['SIGINT', 0],
  ['SIGKILL', null],
])('%s leaves no server behind; tasks, a wait and a followed log outlast the restart', async (signal, code) => {
  const gate = join(scratchFolder(), 'gate');
  const id = await longhaul.submit(`echo before; until [ -e ${gate} ]; do sleep 0.1; done; echo after`);
  const waiting = longhaul.client.wait(id);
  let log = '';
  const following = (async () => {
    for await (const bytes of longhaul.client.streamLogs(id, { follow: true })) log += Buffer.from(bytes).toString();
  })();
  await eventually(() => expect(log).toBe('before\n'));
  const ids = async () => (await longhaul.client.list()).tasks.map((task) => task.task_id);
  const [before, temporal] = [await ids(), await temporalProcess()];

  expect(await longhaul.server.signal(signal)).toBe(code);
  await eventually(() => expect(isAlive(temporal)).toBe(false));
  await eventually(async () => expect(await listening(longhaul.ports)).toEqual([]));
  writeFileSync(gate, '');
  await longhaul.server.start();

  expect(await ids()).toEqual(before);
  expect(await waiting).toMatchObject({ status: 'completed', attempt: 1, result_text: 'before\nafter\n' });
  await following;
  expect(log).toBe('before\nafter\n');
});

describe('run with no server', () => {
  const settings = async () => ({
    LONGHAUL_DATA_DIR: scratchFolder(),
    LONGHAUL_PORT: String(await freePort()),
    TEMPORAL_CLI_PATH: await findTemporalCli(),
  });

  test('starts one, shares it with a run that starts meanwhile, and stops it after both', async () => {
    const env = await settings();
    const [started, gate, older] = ['started', 'gate', 'temporal'].map((name) => join(env.LONGHAUL_DATA_DIR, name));
    // A user's own Temporal CLI may be older than the pinned one.
    const rejectFlag = `case "$*" in *news-fetch*) echo 'Error: unknown flag: --ui-disable-news-fetch'; exit 1;; esac`;
    writeFileSync(older, `#!/bin/sh\n${rejectFlag}\nexec '${env.TEMPORAL_CLI_PATH}' "$@"\n`, { mode: 0o755 });
    env.TEMPORAL_CLI_PATH = older;
    const host = startCli(['run', `until [ -e ${started} ]; do sleep 0.1; done; echo host`], env);
    await eventually(() => readFileSync(join(env.LONGHAUL_DATA_DIR, 'lock.json')));
    const script = `touch ${started}; until [ -e ${gate} ]; do sleep 0.1; done; echo guest`;
    const guest = startCli(['run', script, '--json'], env);
    await eventually(() => expect(host.output.stderr).toContain('which another command sent'), { timeout: 100_000 });
    writeFileSync(gate, '');

    expect(await host.ended).toMatchObject({ code: 0, stdout: 'host\n' });
    const { code, stdout, stderr } = await guest.ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const record = JSON.parse(stdout);
    expect(record.result_text).toBe('guest\n');
    const ports = { api: Number(env.LONGHAUL_PORT), ui: Number(new URL(record.temporal_url).port) };
    expect(await listening(ports)).toEqual([]);
  });

  test('refuses --detach, while the other commands say how to start one', async () => {
    const env = await settings();
    await expectOneLineError(runCli(['run', 'true', '--detach'], env), '--detach needs a server that stays up');
    await expectOneLineError(runCli(['tasks'], env), 'start it with `longhaul dev`');
  });
});
