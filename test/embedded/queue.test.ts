import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { createGate, startMockAgent } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => {
  // The periodic job runs only hourly here, so a task that frees a slot must pass it on itself.
  longhaul = await startOnSharedTemporal({
    LONGHAUL_MAX_CONCURRENT: '2',
    LONGHAUL_MAX_QUEUED: '4',
    LONGHAUL_SWEEP_SECONDS: '3600',
  });
});
afterEach(async () => {
  await longhaul.cancelAll();
  await eventually(async () =>
    expect(await longhaul.temporal.workflow.count('ExecutionStatus = "Running"')).toMatchObject({ count: 0 }),
  );
});
afterAll(() => longhaul?.stop());

const startDirectly = (request) =>
  longhaul.temporal.workflow.start('runTask', { taskQueue: 'longhaul', workflowId: randomUUID(), args: [request] });
async function fillSlots() {
  const gates = [createGate(longhaul), createGate(longhaul)];
  for (const gate of gates)
    await longhaul.until(await longhaul.submit(gate.wait, { queue: false }), { status: 'running' });
  return gates;
}

test('queued tasks report their position, and start by priority, then age', async () => {
  const [gate] = await fillSlots();
  const ids = {};
  for (const [name, priority] of Object.entries({ low: 5, old: 3, young: 3, urgent: 1 })) {
    ids[name] = randomUUID();
    const request = { task_id: ids[name], command: ['sh', '-c', gate.note(name)], priority };
    await (name === 'old' ? startDirectly(request) : longhaul.submit(request));
    await longhaul.until(ids[name], { status: 'queued' });
  }
  const messages = await Promise.all(
    ['urgent', 'old', 'young', 'low'].map(async (name) => (await longhaul.client.get(ids[name])).message),
  );
  expect(messages).toEqual(
    ['next in line', 'behind 1 task', 'behind 2 tasks', 'behind 3 tasks'].map(
      (place) => `Waiting for a free slot, ${place}.`,
    ),
  );

  gate.open();
  await longhaul.client.wait(ids.low);
  expect(gate.notes()).toEqual(['urgent', 'old', 'young', 'low']);
});

test('no timer runs while a task waits', async () => {
  await fillSlots();
  const id = await longhaul.submit('true', { timeout_seconds: 1, start_timeout_seconds: 1 });
  await eventually(async () =>
    expect((await longhaul.workflow(id).query('status')).message).toBe('Waiting for a free slot.'),
  );
  const { events } = await longhaul.workflow(id).fetchHistory();
  expect(events.filter((event) => event.timerStartedEventAttributes)).toEqual([]);
});

test('a full queue, and queue: false, are 429 with Retry-After, and queue_full for a direct start', async () => {
  await fillSlots();
  const expectBusy = async (fields, words) => {
    const request = { agent: 'shell', instructions: 'true', task_id: randomUUID(), ...fields };
    const { status, headers, body } = await longhaul.http('POST', '/api/v1/tasks', request);
    expect([status, headers.get('retry-after'), body.error]).toEqual([429, '5', expect.stringContaining(words)]);
    expect((await longhaul.http('GET', `/api/v1/tasks/${request.task_id}`)).status).toBe(404);
    await expect((await startDirectly(request)).result()).rejects.toMatchObject({ cause: { type: 'queue_full' } });
  };
  await expectBusy({ queue: false }, 'queue: false');
  const waiting = await Promise.all([1, 2, 3, 4].map(() => longhaul.submit('true')));
  await expectBusy({}, 'LONGHAUL_MAX_QUEUED');

  await longhaul.client.cancel(waiting[0]);
  expect(await longhaul.client.wait(waiting[0])).toMatchObject({ status: 'cancelled', attempts: [], started_at: null });
  await longhaul.submit('true');
});

test('an agent at its own limit blocks no other', async () => {
  await longhaul.put('agents', 'single', { type: 'shell', max_concurrent: 1 });
  const gate = createGate(longhaul);
  await longhaul.submit({ agent: 'single', instructions: gate.wait });
  const second = await longhaul.submit({ agent: 'single', instructions: 'true', priority: 1 });
  expect((await longhaul.run('true', { priority: 5 })).status).toBe('completed');
  expect((await longhaul.client.get(second)).status).toBe('queued');
  gate.open();
  expect((await longhaul.client.wait(second)).status).toBe('completed');
});

test('a task frees its slot, whichever way it fails', async () => {
  const requests = [
    { agent: 'shell', instructions: 'exit 1' },
    { command: ['no-such-program'] },
    { command: ['sleep', '600'], timeout_seconds: 1 },
    { agent: 'shell', brief_key: 'briefs/missing.json' },
  ];
  const ids = await Promise.all(requests.map((request) => longhaul.submit(request)));
  expect(await Promise.all(ids.map((id) => longhaul.closed(id)))).toEqual(Array(4).fill('FAILED'));
  await fillSlots();
});

test('a task that has called back keeps its slot until its agent is gone', async () => {
  await longhaul.until(await longhaul.submit('sleep 600'), { status: 'running' });
  // This agent ignores SIGTERM, so it outlives its callback by the whole grace period.
  const script = 'trap "" TERM; echo "token=$CALLBACK_TOKEN key= pid=$$."; exec sleep 600';
  const agent = await startMockAgent(longhaul, { command: ['sh', '-c', script] });
  // The next task fails if the agent is still alive when it starts.
  const next = await longhaul.submit({ command: ['sh', '-c', `! kill -0 ${agent.pid}`] });
  await longhaul.until(next, { status: 'queued' });
  expect((await agent.post('callback', { status: 'completed' })).status).toBe(200);
  expect(await longhaul.client.wait(next)).toMatchObject({ status: 'completed' });
});

test('a brief that was changed in the store while its task waited is not run', async () => {
  const [gate] = await fillSlots();
  const id = await longhaul.submit('true');
  const { brief_key } = await longhaul.until(id, { brief_key: expect.any(String) });
  writeFileSync(join(longhaul.dataDir, 'objects', brief_key), JSON.stringify({ instructions: gate.note('ran') }));
  gate.open();
  expect(await longhaul.client.wait(id)).toMatchObject({
    reason: 'config_error',
    error: expect.stringContaining('SHA-256'),
  });
  expect(gate.notes()).toEqual([]);
});
