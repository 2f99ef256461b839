import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { Longhaul } from '../../src/client/index.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { cleanEnv, runProgram, startCli } from '../support/longhaul-process.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

let longhaul, client, cliEnv;
beforeAll(async () => {
  // The periodic jobs run only hourly here, so a resume and a cancel must take effect by themselves.
  const env = { LONGHAUL_MAX_CONCURRENT: '1', LONGHAUL_SWEEP_SECONDS: '3600' };
  longhaul = await startProduction(sharedServers(), { env, apis: 2 });
  client = longhaul.client;
  cliEnv = { LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: longhaul.apiKey };
});
afterEach(async () => {
  await longhaul.cancelAll();
  await client.drainQueue();
  await client.resumeQueue();
});
afterAll(() => longhaul?.stop());

const program = (script, fields = {}) => ({ command: ['sh', '-c', script], ...fields });

async function startDirectly(request, workflowId: string = randomUUID()) {
  const task_id = randomUUID();
  await longhaul.temporal.workflow.start('runTask', {
    taskQueue: 'longhaul',
    workflowId,
    args: [{ task_id, ...request }],
  });
  await longhaul.until(task_id, { task_id });
  return task_id;
}

async function startRunning(script, fields = {}) {
  const id = await longhaul.submit(program(script, fields));
  await longhaul.until(id, { status: 'running' });
  return id;
}

async function clientWithRole(role) {
  const { body } = await longhaul.http('POST', '/api/v1/keys', { name: `${role}-${randomUUID()}`, role });
  return new Longhaul({ url: longhaul.url, apiKey: body.key });
}

test('a pause holds for every way in and across a restart, and a resume starts the tasks in order', async () => {
  const gate = createGate(longhaul);
  const paused = await client.pauseQueue({ reason: 'new nodes' });
  expect(paused).toMatchObject({ paused: true, paused_by: 'root', reason: 'new nodes', max_concurrent: 1 });
  expect(Math.abs(Date.parse(paused.paused_at) - Date.now())).toBeLessThan(60_000);
  expect((await longhaul.http('POST', '/api/v1/queue/pause')).body).toEqual(paused);

  const last = await longhaul.drivers[1].submit(program(gate.note('low'), { priority: 5 }));
  await startDirectly(program(gate.note('direct')));
  const messages = [{ role: 'user', content: `hello\n${gate.note('chat')}` }];
  const chat = longhaul.http('POST', '/v1/chat/completions', { model: 'shell', messages });
  await eventually(async () => expect(await client.queue()).toMatchObject({ waiting: 3 }));
  await longhaul.withoutWorker(() => longhaul.submit(program(gate.note('urgent'), { priority: 1 })));

  expect(await longhaul.drivers[1].client.queue()).toMatchObject({ drained: true, waiting: 4, running: 0 });
  expect(await client.get(last)).toMatchObject({
    status: 'queued',
    message: 'The queue is paused (new nodes). Waiting for it to resume, behind 3 tasks.',
  });
  await expect(longhaul.submit(program('true', { queue: false }))).rejects.toMatchObject({
    code: 'queue_full',
    message: expect.stringContaining('The queue is paused'),
  });
  expect(gate.notes()).toEqual([]);

  const resumed = await longhaul.cli(['queue', 'resume', '--json']);
  expect(JSON.parse(resumed.stdout)).toMatchObject({ paused: false, paused_by: null, reason: null, drained: false });
  await client.wait(last);
  expect(gate.notes()).toEqual(['urgent', 'direct', 'chat', 'low']);
  expect((await chat).status).toBe(200);
});

test('only an admin may pause or resume, and a filter cancels with the role of a single cancel', async () => {
  const [reader, submitter] = [await clientWithRole('read'), await clientWithRole('submit')];
  const refused = { code: 'insufficient_role' };
  await expect(submitter.pauseQueue()).rejects.toMatchObject(refused);
  await expect(submitter.resumeQueue()).rejects.toMatchObject(refused);
  await expect(reader.cancelMatching({ all: true })).rejects.toMatchObject(refused);
  await expect(client.pauseQueue({ reason: 'x'.repeat(201) })).rejects.toThrow(/reason: must have at most 200/);
  expect(await submitter.cancelMatching({ all: true })).toMatchObject({ cancelled: 0 });
  expect(await reader.queue()).toMatchObject({ paused: false });
});

test('a drain waits for a running task and its retry, and exits 1 at its time-out or on a resume', async () => {
  const gate = createGate(longhaul);
  const id = await longhaul.submit(`echo "pid=$PPID."; ${gate.wait}`, { name: 'the slow one' });
  await longhaul.until(id, { status: 'running' });
  const next = await longhaul.submit(program(gate.note('next')));

  const timedOut = await longhaul.cli(['queue', 'drain', '--timeout', '2s', '--reason', 'upgrade']);
  expect(timedOut).toMatchObject({ code: 1, stderr: expect.stringMatching(/not drained in time[^]*the slow one/) });
  expect((await longhaul.cli(['queue'])).stdout).toMatch(
    /paused\n.*by root\n.*upgrade\nRunning +1 of.*\nWaiting +1 of/,
  );

  const startDrain = async () => {
    const drain = startCli(['queue', 'drain'], cliEnv);
    await eventually(() => expect(drain.output.stderr).toContain('Waiting for 1 task'));
    return drain;
  };
  const interrupted = await startDrain();
  await client.resumeQueue();
  expect(await interrupted.ended).toMatchObject({ code: 1, stderr: expect.stringContaining('Someone resumed') });

  const drain = await startDrain();
  const [, pid] = await longhaul.untilLog(id, /pid=(\d+)\./);
  process.kill(Number(pid), 'SIGKILL');
  await longhaul.until(id, { status: 'running', attempt: 2 });
  expect(drain.child.exitCode).toBeNull();
  gate.open();
  expect(await drain.ended).toMatchObject({ code: 0, stdout: expect.stringContaining('paused and drained') });
  expect(await client.get(id)).toMatchObject({ status: 'completed' });
  expect(await client.get(next)).toMatchObject({ status: 'queued', attempt: 0 });
});

test('a trigger whose check never left the paused queue says so', async () => {
  await client.pauseQueue();
  const triggers = triggersOf(longhaul);
  const trigger = await triggers.create({ prompt: 'true', command: 'true', timeout_seconds: 3 });
  await triggers.until(trigger, { status: 'failed', error: expect.stringContaining('the queue was paused') });
});

test('a cancel by a filter outlasts the death of its API, and launches none of its tasks', async () => {
  const gate = createGate(longhaul);
  const tags = ['batch'];
  const running = await startRunning(gate.wait, { tags });
  const queued = [
    await longhaul.submit(program(gate.note('cancelled'), { tags })),
    await startDirectly(program(gate.note('cancelled'), { tags })),
  ];
  const other = await longhaul.submit(program(gate.note('other')));

  const preview = await client.cancelMatching({ tag: 'batch', dry_run: true });
  expect(preview).toMatchObject({ matched: 3, running: 1, cancelled: 0 });
  expect(preview.tasks.map(({ task_id }) => task_id)).toEqual([running, ...queued].reverse());
  const later = await longhaul.submit(program(gate.note('later'), { tags }));

  await longhaul.withoutWorker(async () => {
    const result = await longhaul.drivers[1].client.cancelMatching({ tag: 'batch', as_of: preview.as_of });
    await longhaul.apis[1].kill();
    expect(result).toMatchObject({ matched: 3, cancelled: 3, remaining: 0 });
    expect((await client.get(queued[0])).message).toContain('Being cancelled');
  });
  expect(await client.wait(running)).toMatchObject({ reason: 'user_cancelled', attempt: 1 });
  for (const id of queued) expect(await client.wait(id)).toMatchObject({ reason: 'user_cancelled', attempts: [] });
  for (const id of [other, later]) expect(await client.wait(id)).toMatchObject({ status: 'completed' });
  expect(gate.notes()).toEqual(['other', 'later']);
});

test('a task that was cancelled after it got its slot is not launched', async () => {
  const gate = createGate(longhaul);
  await client.pauseQueue();
  const id = await longhaul.submit(program(gate.note('ran')));
  await longhaul.until(id, { brief_key: expect.any(String) });
  // This stands for a cancel that is stored, and reaches the workflow later than the slot does.
  await longhaul.sql('update tasks set cancel_requested = true where task_id = $1', [id]);
  await longhaul.sql(`update tasks set slot = 'granted' where task_id = $1`, [id]);
  await longhaul.workflow(id).signal('slotGranted');
  await eventually(async () => expect((await longhaul.workflow(id).query('status')).status).toBe('provisioning'));
  await client.cancel(id);
  expect(await client.wait(id)).toMatchObject({ reason: 'user_cancelled', attempts: [] });
  expect(gate.notes()).toEqual([]);
});

test.for([
  [{}, "or 'all: true'"],
  [{ all: false, dry_run: true }, "or 'all: true'"],
  [{ status: 'queued', tag: '' }, 'tag: must not be empty'],
  [{ status: 'queued', agent: null }, 'agent: must be a string'],
  [{ status: 'queued', tags: 'a' }, "did you mean 'tag'"],
  [{ status: 'failed' }, 'status: must be one of queued, provisioning, running, active'],
])('the cancel request %j is refused', async ([request, words]) => {
  const { status, body } = await longhaul.http('POST', '/api/v1/tasks/cancel', request);
  expect([status, body.validation_errors]).toEqual([400, [expect.stringContaining(words as string)]]);
});

test('longhaul cancel shows what matches, and needs a yes', async () => {
  await client.pauseQueue();
  const asked = await longhaul.submit(program('true', { name: 'nightly 1' }));
  const unasked = await longhaul.submit(program('true', { name: 'weekly' }));
  const flags = ['cancel', '--search', 'NIGHTLY'];
  // `script` gives the command a terminal.
  const command = [process.execPath, packageFile('dist/src/apps/cli/main.js'), ...flags].map((word) => `'${word}'`);
  const answer = (input) =>
    runProgram('script', ['-qec', command.join(' '), '/dev/null'], { env: cleanEnv(cliEnv), input });

  const [bare, dry, piped, declined] = await Promise.all([
    longhaul.cli(['cancel', '--yes']),
    longhaul.cli([...flags, '--dry-run', '--yes']),
    longhaul.cli(flags, 'y\n'),
    answer('n\n'),
  ]);
  expect(bare).toMatchObject({ code: 1, stderr: expect.stringContaining('--all') });
  expect(dry).toMatchObject({ code: 0, stdout: expect.stringMatching(/nightly 1\nThe filter matches 1 task/) });
  expect(piped).toMatchObject({ code: 1, stderr: expect.stringContaining('add --yes') });
  expect(declined).toMatchObject({ code: 1, stdout: expect.stringMatching(/nightly 1[^]*Cancel 1 task\?/) });
  expect(await client.queue()).toMatchObject({ waiting: 2 });

  expect(await answer('y\n')).toMatchObject({ code: 0, stdout: expect.stringContaining('Cancelling 1 task.') });
  expect(await client.wait(asked)).toMatchObject({ status: 'cancelled' });
  expect(JSON.parse((await longhaul.cli(['cancel', '--all', '-y', '--json'])).stdout)).toMatchObject({ cancelled: 1 });
  expect(await client.wait(unasked)).toMatchObject({ status: 'cancelled' });
});

test('a workflow id finds its tasks, and names the newest of them to the CLI', async () => {
  const workflowId = 'orders/42 & co';
  const first = await startDirectly(program('echo first'), workflowId);
  await longhaul.temporal.workflow.getHandle(workflowId).result();
  const second = await startDirectly(program('echo second; sleep 600'), workflowId);
  await longhaul.untilLog(second, /second/);

  const idsOf = async (query) => (await client.list(query)).tasks.map(({ task_id }) => task_id);
  expect(await idsOf({ workflow_id: workflowId })).toEqual([second, first]);
  expect(await idsOf({ q: workflowId, status: 'completed' })).toEqual([first]);
  expect(await idsOf({ workflow_id: 'orders' })).toEqual([]);

  const [listed, status, logs, missing] = await Promise.all([
    longhaul.cli(['tasks', '--workflow-id', workflowId]),
    longhaul.cli(['status', workflowId]),
    longhaul.cli(['logs', workflowId]),
    longhaul.cli(['status', 'orders']),
  ]);
  expect(listed.stdout.match(/^[\da-f-]{36}/gm)).toEqual([second, first]);
  expect(status.stdout).toMatch(new RegExp(`^Task +${second}`));
  expect(logs.stdout).toBe('second\n');
  expect(missing).toMatchObject({ code: 1, stderr: "longhaul: There is no task 'orders'.\n" });
  expect((await longhaul.cli(['cancel', workflowId])).stdout).toBe(`Cancelling ${second}.\n`);
});
