import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { createGate, isRunning } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { cleanEnv, runProgram } from '../support/longhaul-process.js';
import { attachToAgent, MOCK_AGENT } from '../support/mock-agent.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

const guide = readFileSync(packageFile('docs/guides/restore.md'), 'utf8');
const [BACK_UP, RESTORE] = [...guide.matchAll(/^```sh\n(.*?)^```$/gms)].map(([, script]) => script);
const UNCLEANED = 'select from attempts where task_id = $1 and not cleaned';
const RECOVERED = expect.stringContaining('recovered from Temporal');

let longhaul;
beforeAll(async () => {
  longhaul = await startProduction(sharedServers(), { env: { LONGHAUL_MAX_CONCURRENT: '4' } });
});
afterAll(() => longhaul?.stop());

async function runFromGuide(script) {
  const env = cleanEnv({ DATABASE_URL: longhaul.env.DATABASE_URL });
  const { code, stderr } = await runProgram('sh', ['-ec', script], { env, cwd: longhaul.dataDir });
  expect(code, stderr).toBe(0);
}

const withFile = (text) => `echo ${text} | tee ~/tmp/out.txt; finish --complete-task --message done ~/tmp/out.txt`;
const filesOf = async (id) => (await longhaul.http('GET', `/api/v1/tasks/${id}/files`)).body.files;

/** Everything that a caller can read of an ended task. */
async function evidenceOf(id) {
  const { warnings: _, ...record } = await longhaul.client.get(id);
  const files = await filesOf(id);
  const contents = await Promise.all(
    files.map(async (file) => (await longhaul.http('GET', `/api/v1/tasks/${id}/files/${file.id}`)).text),
  );
  return { record, log: await longhaul.client.logs(id), files, contents };
}

async function submitRunning(request) {
  const id = await longhaul.submit(request);
  await longhaul.until(id, { status: 'running' });
  return id;
}

test("after the guide's restore, ended tasks have their results, and running agents go on", async () => {
  const [afterBackup, afterRestore] = [createGate(longhaul), createGate(longhaul)];
  const endsMeanwhile = await submitRunning(`echo first; ${afterBackup.wait}; ${withFile('one')}`);
  const runsThroughout = await submitRunning(
    `echo before; ${afterBackup.wait}; echo between; ${afterRestore.wait}; echo after`,
  );
  await longhaul.untilLog(endsMeanwhile, /first/);
  await longhaul.untilLog(runsThroughout, /before/);
  await runFromGuide(BACK_UP);

  afterBackup.open();
  await longhaul.untilLog(runsThroughout, /between/);
  const completed = await longhaul.submit(withFile('two'), { tags: ['later'], metadata: { n: 1 } });
  const failed = await longhaul.submit('echo broken; exit 3');
  const deleted = await longhaul.submit('echo private');
  const cancelled = await submitRunning({ command: ['sleep', '600'] });
  await longhaul.client.cancel(cancelled);
  const ended = [endsMeanwhile, completed, failed, cancelled];
  await Promise.all([...ended, deleted].map((id) => longhaul.closed(id)));
  await longhaul.client.delete(deleted);
  const before = await Promise.all(ended.map(evidenceOf));
  expect(before.map(({ contents }) => contents)).toEqual([['one\n'], ['two\n'], [], []]);

  const laterRunner = await submitRunning(`echo started; ${afterRestore.wait}; ${withFile('three')}`);
  const laterProgram = await submitRunning({ command: ['sh', '-c', `echo started; ${afterRestore.wait}; exit 4`] });
  const toCancel = await submitRunning('echo pid $$.; sleep 600');
  const [, pid] = await longhaul.untilLog(toCancel, /pid (\d+)\./);
  const waiting = await longhaul.submit('true');
  await eventually(async () => expect((await longhaul.client.get(waiting)).brief_key).not.toBeNull());

  const processes = [...longhaul.apis, ...longhaul.workers];
  await Promise.all(processes.map((part) => part.signal('SIGTERM')));
  await runFromGuide(RESTORE);
  await Promise.all(processes.map((part) => part.start()));

  expect(await Promise.all(ended.map(evidenceOf))).toEqual(before);
  expect((await longhaul.client.get(completed)).warnings).toEqual([RECOVERED]);
  expect((await longhaul.http('GET', `/api/v1/tasks/${deleted}`)).status).toBe(404);
  expect(await longhaul.client.wait(waiting)).toMatchObject({
    reason: 'launch_failed',
    error: expect.stringContaining('its request is lost'),
    attempt: 0,
  });

  expect(isRunning(pid)).toBe(true);
  await longhaul.client.cancel(toCancel);
  expect([await longhaul.closed(toCancel), isRunning(pid)]).toEqual(['CANCELLED', false]);

  afterRestore.open();
  expect(await longhaul.client.wait(runsThroughout)).toMatchObject({ status: 'completed', attempt: 1 });
  expect(await longhaul.client.logs(runsThroughout)).toMatch(/^before\n.*\[longhaul\].*after\n$/s);
  expect(await longhaul.client.wait(laterRunner)).toMatchObject({ status: 'completed', attempt: 1 });
  expect(await filesOf(laterRunner)).toMatchObject([{ name: 'out.txt' }]);
  expect(await longhaul.client.wait(laterProgram)).toMatchObject({ reason: 'agent_failed', exit_code: 4, attempt: 1 });
  await eventually(async () => expect(await longhaul.sql('select from tasks where slot is not null')).toEqual([]));
});

test('a worker notices that the database went back while it ran, and keeps the agent', async () => {
  const gate = createGate(longhaul);
  const id = await submitRunning({ command: ['sh', '-c', `${gate.wait}; echo kept`] });
  await longhaul.sql(`
    delete from tasks where task_id = '${id}';
    update installation set complete_until = now() - interval '1 hour'`);

  await longhaul.until(id, { status: 'running', warnings: [RECOVERED] });
  gate.open();
  expect(await longhaul.client.wait(id)).toMatchObject({ status: 'completed', attempt: 1 });
  await longhaul.untilLog(id, /kept/);
});

async function submitParked(request = MOCK_AGENT) {
  const agent = await attachToAgent(longhaul, await longhaul.submit(request));
  await agent.ask('q1');
  await agent.offerToPark('q1');
  await longhaul.until(agent.id, { parked: true });
  await eventually(async () => expect(await longhaul.sql(UNCLEANED, [agent.id])).toEqual([]));
  return agent.id;
}

test.concurrent.for([
  [
    'running',
    `update tasks set slot = 'held', question = null where task_id = ':id';
     update attempts set parking = false, parked = false, completed_at = null, stopped = false, cleaned = false
     where task_id = ':id'`,
  ],
  [
    'waiting',
    `update tasks set slot = 'waiting', status = 'queued', attempt = 0, question = null where task_id = ':id';
     delete from attempts where task_id = ':id'`,
  ],
])('a parked task that a restore has set back to %s ends, and says why', async ([, setBack]) => {
  const id = await submitParked();
  await longhaul.sql(setBack.replaceAll(':id', id));
  expect((await longhaul.until(id, { reason: 'agent_lost' })).error).toContain('before the task was parked');
});

test("a parked task goes on if a restore has lost only its answer, and takes its agent's slot again", async () => {
  await longhaul.http('PUT', '/api/v1/agents/single', { ...MOCK_AGENT, max_concurrent: 1 });
  const id = await submitParked({ agent: 'single', instructions: 'Ask.' });
  const other = await submitRunning({ agent: 'single', instructions: 'Wait.' });
  const [{ question }] = await longhaul.sql('select question::text from tasks where task_id = $1', [id]);
  await longhaul.client.reply(id, { text: 'Yes' });
  await longhaul.until(id, { status: 'queued' });
  await longhaul.sql(`
    update tasks set slot = 'parked', status = 'running', question = '${question}' where task_id = '${id}';
    update installation set complete_until = now() - interval '1 hour'`);

  await longhaul.until(id, { attempt: 1, warnings: [RECOVERED], message: 'Waiting for a free slot, next in line.' });
  await longhaul.client.cancel(other);
  expect(await longhaul.until(id, { status: 'running', attempt: 2 })).toMatchObject({ needs_input: false });
  await longhaul.client.cancel(id);
});
