import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { listProcesses } from '../../src/lib/processes.js';
import { createGate, isRunning } from '../support/agents.js';
import { startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { printing } from '../support/runner-container.js';

const LIMIT = 256 * 1024;
let longhaul;
beforeAll(
  async () =>
    void (longhaul = await startEmbedded({ LONGHAUL_MAX_CONCURRENT: '20', LONGHAUL_LOG_LIMIT_BYTES: String(LIMIT) })),
);
afterAll(() => longhaul?.stop());

const KINDS = {
  'under the runner': (script) => ({ agent: 'shell', instructions: script }),
  'as it is': (script) => ({ command: ['sh', '-c', script] }),
};
const parentOf = (pid) => listProcesses().find((info) => info.pid === Number(pid)).parent;

// This script starts a child, a daemon in its own session, and a child that ignores SIGTERM.
const PROCESS_TREE = `
  sleep 600 & child=$!
  daemon=$(node -p 'const c = child_process.spawn("sleep", ["600"], { detached: true, stdio: "ignore" }); c.unref(); c.pid')
  (trap '' TERM; exec sleep 600) & stubborn=$!
  trap 'echo got SIGTERM; exit 0' TERM
  echo "pids $$ $child $daemon $stubborn."`;
const treePidsOf = async (id) => (await longhaul.untilLog(id, /pids ([\d ]+)\./))[1].split(' ');

describe.concurrent.each(Object.entries(KINDS))('a script run %s', (_kind, request) => {
  test('gets its status from its exit code', async () => {
    expect(await longhaul.run(request('exit 0'))).toMatchObject({
      status: 'completed',
      exit_code: 0,
      error: null,
      started_at: expect.any(String),
    });
    expect(await longhaul.run(request('exit 7'))).toMatchObject({
      status: 'failed',
      reason: 'agent_failed',
      exit_code: 7,
      attempt: 1,
    });
    expect(await longhaul.run(request('kill -9 $$'))).toMatchObject({
      reason: 'agent_failed',
      exit_code: 137,
      attempt: 1,
    });
  });

  test('is cancelled with its whole process tree, SIGTERM first', async () => {
    const id = await longhaul.submit(request(`${PROCESS_TREE}; wait`));
    const pids = await treePidsOf(id);
    expect(pids.filter(isRunning)).toHaveLength(4);
    await longhaul.client.cancel(id);
    expect(await longhaul.client.wait(id)).toMatchObject({ status: 'cancelled', reason: 'user_cancelled' });
    expect(pids.filter(isRunning)).toEqual([]);
    expect((await longhaul.client.logs(id)).match(/got SIGTERM/g)).toHaveLength(1);
  });

  test('times out with its whole process tree, although it exits 0 on SIGTERM', async () => {
    const record = await longhaul.run(request(`${PROCESS_TREE}; wait`), { timeout_seconds: 12 });
    expect(record).toMatchObject({ status: 'timed_out', reason: 'timeout', error: expect.stringContaining('12 s') });
    expect((await treePidsOf(record.task_id)).filter(isRunning)).toEqual([]);
    expect(await longhaul.client.logs(record.task_id)).toContain('got SIGTERM');
    const { events } = await longhaul.workflow(record.task_id).fetchHistory();
    const timers = events.flatMap((event) => event.timerStartedEventAttributes ?? []);
    expect(timers.map((timer) => Number(timer.startToFireTimeout.seconds))).toContain(12);
  });

  test('leaves no process when it ends by itself', async () => {
    const { task_id: id, status } = await longhaul.run(request(PROCESS_TREE));
    expect([status, (await treePidsOf(id)).filter(isRunning)]).toEqual(['completed', []]);
  });

  test('streams its whole live log to a follower, whatever bytes it holds', async () => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(request(`echo first; ${gate.wait}; printf 'nul\\0 bad\\377 last'`));
    const parts = [];
    for await (const bytes of longhaul.client.streamLogs(id, { follow: true })) {
      parts.push(bytes);
      gate.open();
    }
    expect(Buffer.concat(parts).toString('latin1')).toBe('first\nnul\0 bad\xff last');
    expect(await longhaul.closed(id)).toBe('COMPLETED');
    expect(await longhaul.client.logs(id)).toBe('first\nnul\0 bad\uFFFD last');
  });

  test('keeps the start and the end of a log that passes its limit', async () => {
    const { task_id: id } = await longhaul.run(request('echo START; yes 123456789 | head -c 30000000; echo END'));
    const live = await longhaul.client.logs(id);
    const [start, missing, end] = live.split(/\n\[longhaul\] (\d+) bytes left out.*\n/);
    expect([start.slice(0, 9), end.slice(-8), start.length + end.length]).toEqual(['START\n123', '789\nEND\n', LIMIT]);
    expect(Number(missing)).toBe(30_000_010 - LIMIT);
    await longhaul.closed(id);
    expect(await longhaul.client.logs(id)).toBe(live);
  });

  test('gets a new attempt when its parent process is killed, and never runs twice at once', async () => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(request(`echo "pid $$ token=$CALLBACK_TOKEN."; exec sh -c '${gate.wait}'`), {
      retry: { initial_interval: '10ms' },
    });
    const [, pid, token] = await longhaul.untilLog(id, /pid (\d+) token=(\w*)\./);
    process.kill(parentOf(pid), 'SIGKILL');

    await longhaul.until(id, { attempt: 2, status: 'running' });
    expect(isRunning(pid)).toBe(false);
    expect((await longhaul.http('POST', `/api/v1/tasks/${id}/callback`, { status: 'failed' }, { token })).status).toBe(
      403,
    );
    gate.open();
    const record = await longhaul.client.wait(id);
    expect(record.attempts.map(({ reason }) => reason)).toEqual(['agent_lost', 'agent_done']);
    expect(await longhaul.client.logs(id, { attempt: 1 })).toContain(`pid ${pid} `);
    expect(await longhaul.client.logs(id)).toMatch(new RegExp(`^pid (?!${pid} )`));
  });

  test.for([{ maximum_attempts: 1 }, { non_retryable_error_types: ['agent_lost'] }])(
    'is not tried again with %j',
    async (retry) => {
      const id = await longhaul.submit(request('echo "pid $$."; exec sleep 600'), { retry });
      process.kill(parentOf((await longhaul.untilLog(id, /pid (\d+)\./))[1]), 'SIGTERM');
      expect(await longhaul.client.wait(id)).toMatchObject({ status: 'failed', reason: 'agent_lost', attempt: 1 });
    },
  );
});

test.concurrent('result_text is the last 64 KiB of standard output alone, cut between characters', async () => {
  const record = await longhaul.run(`node -e 'process.stdout.write("€".repeat(30000) + "end")'; echo noise >&2`);
  expect(record.result_text).toBe(`${'€'.repeat(21_844)}end`);
});

test.concurrent('the error names a command that does not exist', async () => {
  const record = await longhaul.run({ command: ['no-such-program'] });
  expect(record).toMatchObject({
    reason: 'launch_failed',
    error: expect.stringContaining("'no-such-program'"),
    attempt: 1,
  });
});

test.concurrent("a task's variables reach its agent, but affect neither the runner nor a helper", async () => {
  const coverage = join(longhaul.dataDir, 'coverage');
  const env = {
    NODE_DEBUG: 'http,net,child_process,timer',
    NODE_CHANNEL_FD: '9',
    NODE_V8_COVERAGE: coverage,
    NODE_EXTRA_CA_CERTS: 'certs/not-yet.pem',
    OPENSSL_CONF: '/',
    UV_THREADPOOL_SIZE: '1',
    LD_LIBRARY_PATH: join(longhaul.dataDir, 'libraries'),
    PATH: '/nowhere',
    TMPDIR: '/nowhere',
    LONGHAUL_AGENT_ENV_TMPDIR: 'a $value\nof its own',
  };
  // Node needs this library, and sh does not.
  mkdirSync(env.LD_LIBRARY_PATH);
  for (const name of ['libstdc++.so.6', 'libm.so.6']) writeFileSync(join(env.LD_LIBRARY_PATH, name), 'no library');
  await longhaul.put('secrets', 'node-options', { value: '--require ./secret.js' });
  const { script, printed } = printing({ ...env, NODE_OPTIONS: '*'.repeat(21) });
  const record = await longhaul.run(
    `${script}; test "$NODE_OPTIONS" = '--require ./secret.js' && finish --complete-task --message Done 2>&1`,
    { env, secrets: ['node-options'] },
  );
  const output = `${printed}finish: accepted, with 0 files.\n`;
  expect(record, record.error).toMatchObject({ status: 'completed', result_text: output });
  expect(await longhaul.client.logs(record.task_id)).toBe(output);
  expect(existsSync(coverage)).toBe(false);
});

test.concurrent('an attempt ends after its push', async () => {
  const [repo, pushed] = [join(longhaul.dataDir, 'slow.git'), join(longhaul.dataDir, 'pushed')];
  const setUp = `git init -q -b main work && git -C work -c user.name=t -c user.email=t@example.com commit -q --allow-empty -m first
    git clone -q --bare work ${repo}`;
  execFileSync('sh', ['-ec', setUp], { cwd: longhaul.dataDir });
  writeFileSync(join(repo, 'hooks/pre-receive'), `#!/bin/sh\nsleep 0.2; touch ${pushed}\n`, { mode: 0o755 });
  const record = await longhaul.run('echo work > file', { workspace: { repo: `file://${repo}`, push_branch: 'out' } });
  expect(record, record.error).toMatchObject({
    status: 'completed',
    attempts: [{ completed_at: record.completed_at }],
  });
  expect(Date.parse(record.completed_at)).toBeGreaterThanOrEqual(Math.floor(statSync(pushed).mtimeMs));
});

test('after a kill -9, the server finds running agents again and records those that ended meanwhile', async () => {
  const [early, late] = [createGate(longhaul), createGate(longhaul)];
  const submitBoth = (gate, fields = {}) =>
    Promise.all(
      Object.values(KINDS).map((request) =>
        longhaul.submit(request(`${gate.note('$$')}; ${gate.wait}; echo done; exit 5`), fields),
      ),
    );
  const never = createGate(longhaul);
  const ids = [...(await submitBoth(early)), ...(await submitBoth(late))];
  const overdue = await submitBoth(never, { timeout_seconds: 10 });
  // This task's runner cannot reach the API to report, and its output exceeds the log's limit.
  const unreported = createGate(longhaul);
  const unreportedId = await longhaul.submit(
    `${unreported.note('$PPID')}; ${unreported.wait}; yes €€€ | head -c 400000; printf end; exit 5`,
    { timeout_seconds: 10 },
  );
  await eventually(() => expect([early, late, never, unreported].flatMap((gate) => gate.notes())).toHaveLength(7));

  await longhaul.server.kill();
  early.open();
  unreported.open();
  // The time-out is enforced even while the server is down.
  await eventually(() =>
    expect([early, never, unreported].flatMap((gate) => gate.notes()).filter(isRunning)).toEqual([]),
  );
  await longhaul.server.start();
  late.open();

  for (const id of ids) {
    expect(await longhaul.client.wait(id)).toMatchObject({ reason: 'agent_failed', exit_code: 5, attempt: 1 });
    expect(await longhaul.client.logs(id)).toMatch(/done\n$/);
  }
  const record = await longhaul.client.wait(unreportedId);
  expect(record).toMatchObject({
    exit_code: 5,
    result_text: `\n${'€€€\n'.repeat(6553)}end`,
    warnings: [expect.stringContaining('other events'), expect.stringContaining('of its log are missing')],
  });
  for (const id of overdue) expect(await longhaul.client.wait(id)).toMatchObject({ reason: 'timeout', attempt: 1 });
  expect([early, late, never].flatMap((gate) => gate.notes())).toHaveLength(6);
});
