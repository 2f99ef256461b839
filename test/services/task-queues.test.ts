import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { workerIdentity } from '../../src/platform/temporal/task-queue.js';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { runCli } from '../support/longhaul-process.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

const servers = sharedServers();
let first, second;
beforeAll(async () => {
  first = await startProduction(servers);
  const temporal = { ...servers.temporal, createNamespace: () => first.temporalNamespace };
  const env = { LONGHAUL_TASK_QUEUE: 'second', LONGHAUL_SWEEP_SECONDS: '1' };
  second = await startProduction({ ...servers, temporal }, { env });
});
afterAll(() => Promise.all([first?.stop(), second?.stop()]));

test('two installations in one namespace each take their own direct starts', async () => {
  const run = async (taskQueue) => (await first.startDirectly({ command: ['true'] }, { taskQueue })).result();
  const [one, two] = await Promise.all([run('longhaul'), run('second')]);
  const idsIn = async ({ client }) => (await client.list()).tasks.map(({ task_id }) => task_id);
  expect([await idsIn(first), await idsIn(second)]).toEqual([[one.task_id], [two.task_id]]);
});

test.for(['worker', 'api'])("`longhaul %s` refuses another installation's task queue", async (command) => {
  const { code, stderr } = await runCli([command], { ...second.env, LONGHAUL_TASK_QUEUE: '' });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/Another installation.*'longhaul'.*LONGHAUL_TASK_QUEUE/)]);
});

test('a change of the task queue waits for open tasks, and takes triggers and schedules along', async () => {
  const triggers = triggersOf(second);
  const hook = await triggers.create({ prompt: 'echo moved' });
  const { trigger_id } = await triggers.create({ cron: '0 0 1 1 *', prompt: 'true' });
  const gate = createGate(second);
  const id = await second.submit(gate.wait);
  await second.until(id, { status: 'running' });
  await eventually(() => triggers.workflow(hook).describe());

  const { code, stderr } = await runCli(['worker'], { ...second.env, LONGHAUL_TASK_QUEUE: 'third' });
  expect([code, stderr]).toEqual([1, expect.stringContaining(`${id} is still open on 'second'`)]);

  gate.open();
  await second.closed(id);
  const [worker] = second.workers;
  await worker.signal('SIGTERM');
  worker.env.LONGHAUL_TASK_QUEUE = 'third';
  await worker.start();
  await triggers.call('POST', `/${hook.trigger_id}/fire`);
  await triggers.until(hook, { status: 'responded', response_text: 'moved\n' });
  const schedule = second.temporal.schedule.getHandle(`trigger-${trigger_id}`);
  await eventually(async () => expect((await schedule.describe()).action.taskQueue).toBe('third'));
});

test('a worker leaves its task queue once it sees that another installation came first', async () => {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const { connection } = first.temporal;
  const identity = workerIdentity({ installation: 'earlier', since: 1 });
  const request = { namespace: first.temporalNamespace, taskQueue: { name: 'longhaul' }, identity };
  const poll = () => connection.workflowService.pollWorkflowTaskQueue(request);
  void connection
    .withDeadline(Date.now() + 70_000, () => connection.withAbortSignal(stop.signal, poll))
    .catch(() => undefined);

  expect(await first.workers[0].exited).toBe(1);
  expect(first.workers[0].output).toContain('Another installation');
});
