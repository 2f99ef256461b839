import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { tempFolder } from '../support/longhaul-process.js';
import { startProduction } from '../support/production.js';
import { removeFolder } from '../support/remove-folder.js';
import { sharedServers } from '../support/shared-servers.js';

const CAP = 3;
const MAX_QUEUED = 12;
const folder = tempFolder();
const servers = sharedServers();
let longhaul;
beforeAll(async () => {
  const env = { LONGHAUL_MAX_CONCURRENT: String(CAP), LONGHAUL_MAX_QUEUED: String(MAX_QUEUED) };
  longhaul = await startProduction(servers, { env, apis: 2, workers: 2 });
  await longhaul.put('agents', 'narrow', { type: 'shell', max_concurrent: 1 });
});
afterAll(async () => {
  await longhaul?.stop();
  await removeFolder(folder);
});

/** Agents that note their own start and end in one file, and run until the gate is opened. */
function gatedAgents() {
  const file = join(folder, randomUUID());
  writeFileSync(file, '');
  const lines = () => readFileSync(file, 'utf8').split('\n');
  return {
    script: (name) =>
      `echo "+${name}" >>${file}; until [ -e ${file}.open ]; do sleep 0.2; done; sleep 0.3; echo "-${name}" >>${file}`,
    open: () => writeFileSync(`${file}.open`, ''),
    started: () => lines().flatMap((line) => (line.startsWith('+') ? line.slice(1) : [])),
    peakConcurrency(name = '') {
      let live = 0;
      const own = lines().filter((line) => line && line.slice(1).startsWith(name));
      return Math.max(...own.map((line) => (live += line.startsWith('+') ? 1 : -1)));
    },
  };
}

/** Starts a task through one of the two APIs or directly in Temporal, by `index`. Resolves once it has a record. */
async function start(index, request) {
  if (index % 3 < 2) return longhaul.drivers[index % 3].submit(request);
  const id = randomUUID();
  await longhaul.temporal.workflow.start('runTask', {
    taskQueue: 'longhaul',
    workflowId: `task-${id}`,
    args: [request],
  });
  await longhaul.until(id, { task_id: id });
  return id;
}

const post = (index, request) => longhaul.drivers[index % 2].http('POST', '/api/v1/tasks', request);
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

async function expectAllToEnd(ids, status) {
  for (const id of ids) expect(await longhaul.client.wait(id)).toMatchObject({ status });
  await eventually(async () => expect(await longhaul.sql('select slot from tasks where slot is not null')).toEqual([]));
}

test('the cap holds across two workers, two APIs and direct starts', async () => {
  const agents = gatedAgents();
  const ids = await times(9, (index) => start(index, { agent: 'shell', instructions: agents.script(index) }));
  await eventually(() => expect(agents.started()).toHaveLength(CAP), { timeout: 90_000 });
  const { tasks } = await longhaul.client.list({ status: 'queued' });
  const places = tasks.flatMap(({ message }) => /(?<=behind )\d+|next in line/.exec(message)?.[0] ?? []);
  expect(places.sort()).toEqual(['1', '2', '3', '4', '5', 'next in line']);

  agents.open();
  await expectAllToEnd(ids, 'completed');
  expect(agents.started()).toHaveLength(9);
  expect(agents.peakConcurrency()).toBe(CAP);
});

test("an agent's own cap holds too, blocks no other agent, and gives way by priority, then age", async () => {
  const agents = gatedAgents();
  const ids = [];
  for (const [index, priority] of [3, 5, 3, 3, 1].entries())
    ids.push(await start(index, { agent: 'narrow', priority, instructions: agents.script(`narrow ${index}`) }));
  expect(await longhaul.run('true', { priority: 5 })).toMatchObject({ status: 'completed' });

  agents.open();
  await expectAllToEnd(ids, 'completed');
  expect(agents.started()).toEqual([0, 4, 2, 3, 1].map((index) => `narrow ${index}`));
  expect(agents.peakConcurrency('narrow')).toBe(1);
});

test('two replicas together accept no more tasks than the concurrency and queue limits allow', async () => {
  const request = { agent: 'shell', instructions: gatedAgents().script('any'), force: true };
  const answers = await times(30, (index) => post(index, request));
  const ids = answers.flatMap(({ status, body }) => (status === 201 ? body.task_id : []));
  const refused = answers.filter(({ status, headers }) => status === 429 && headers.has('retry-after'));
  expect([ids.length, refused.length]).toEqual([CAP + MAX_QUEUED, 30 - CAP - MAX_QUEUED]);
  const direct = { taskQueue: 'longhaul', workflowId: randomUUID(), args: [request] };
  await expect(longhaul.temporal.workflow.execute('runTask', direct)).rejects.toMatchObject({
    cause: { type: 'queue_full' },
  });

  await Promise.all(ids.map((id) => longhaul.client.cancel(id)));
  await expectAllToEnd(ids, 'cancelled');
});

test.each([
  ['equal requests', {}],
  ['requests with one task_id', { task_id: randomUUID(), force: true }],
])('fifty %s over two replicas make one task', async (_name, fields) => {
  const agents = gatedAgents();
  agents.open();
  const answers = await times(50, (index) =>
    post(index, { agent: 'shell', instructions: agents.script('one'), ...fields }),
  );

  expect(answers.map(({ status }) => status).sort()).toEqual([...Array(49).fill(200), 201]);
  const ids = new Set(answers.map(({ body }) => body.task_id));
  expect(ids.size).toBe(1);
  await expectAllToEnd(ids, 'completed');
  expect(agents.started()).toEqual(['one']);
});
