// With the default retry policy a launch is first a local activity, of which Temporal knows nothing until it is done.
import { randomUUID } from 'node:crypto';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { replay } from '../support/replay.js';
import { creates, startFaultProxy } from './fault-proxy.js';
import { startGate } from './gate.js';
import { patiently, plain, podName, reasons, useStack } from './stack.js';

const proxy = await startFaultProxy();
afterAll(() => proxy.stop());
const stack = useStack({ settings: { KUBECONFIG: proxy.kubeconfig } });

const eventsOf = async (id) => (await stack.longhaul.workflow(id).fetchHistory()).events;
const queuedSteps = async (id) =>
  (await eventsOf(id)).flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []);

const throttle = (call) => call.refuse(429, 'busy', { 'retry-after': '5' });

/** Resolves during a launch of ten seconds, which outlasts one workflow task. */
async function submitSlowly(request) {
  const id = randomUUID();
  const fault = proxy.inject(creates('pods', id), throttle, 2);
  await stack.longhaul.submit(request, { task_id: id });
  await patiently(() => expect(fault.hits).toBeGreaterThan(0));
  return id;
}

test('a worker that dies once the pod is made costs its agent nothing, though a dependency has gone', async () => {
  const { longhaul } = stack;
  const gate = await startGate(onTestFinished);
  await longhaul.put('services', 'passing', { env: { A: 'b' } });
  await longhaul.put('agents', 'needy', { type: 'shell', dependencies: ['passing'] });
  const id = randomUUID();
  let isMade = false;
  proxy.inject(creates('pods', id), async (call) => (isMade = (await call.send()).resume().statusCode === 201), 1);
  await longhaul.submit({ agent: 'needy', instructions: `echo once; ${gate.wait}` }, { task_id: id });
  await patiently(() => expect(isMade).toBe(true));
  await longhaul.workers[0].kill();
  expect((await longhaul.http('DELETE', '/api/v1/services/passing')).status).toBeLessThan(300);
  await longhaul.workers[0].start();

  await stack.until(id, { status: 'running' });
  gate.open();
  const record = await stack.ended(id);
  expect([reasons(record), record.result_text]).toEqual([['agent_done'], 'once\n']);
});

test('a pod that came, checked in and went while its worker was dead is not made again', async () => {
  const { longhaul, namespace } = stack;
  const id = randomUUID();
  let isMade = false;
  proxy.inject(creates('pods', id), async (call) => (isMade = (await call.send()).resume().statusCode === 201), 1);
  const request = { agent: 'shell', instructions: 'echo working; sleep 600', retry: { maximum_attempts: 0 } };
  await longhaul.submit(request, { task_id: id });
  await patiently(() => expect(isMade).toBe(true));
  await longhaul.workers[0].kill();
  await stack.untilLog(id, /working/);
  await namespace.kubectl(['delete', 'pod', podName(id)]);
  await longhaul.workers[0].start();

  await stack.until(id, { attempt: 2, status: 'running' });
  await longhaul.client.cancel(id);
  expect(reasons(await stack.ended(id))).toEqual(['agent_lost', 'user_cancelled']);
});

test('a cancel waits for a slow launch, leaves no pod, and replays', async () => {
  const id = await submitSlowly(plain('trap exit TERM; sleep 600 & wait'));
  await stack.longhaul.workflow(id).cancel();

  expect(await stack.ended(id)).toMatchObject({ reason: 'user_cancelled' });
  expect(proxy.calls.filter(creates('pods', id))).toHaveLength(3);
  expect(await replay({ cancelled: await stack.longhaul.workflow(id).fetchHistory() })).toEqual({ cancelled: 'ok' });
});

test('a worker that is told to stop during a slow launch exits cleanly, and the task runs once', async () => {
  const id = await submitSlowly(plain('echo once'));
  expect(await stack.longhaul.workers[0].signal('SIGTERM')).toBe(0);
  await stack.longhaul.workers[0].start();

  expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
  expect(await stack.logs(id)).toBe('once\n');
});

test('a cluster that does not answer holds only ten workflow tasks, and further launches use the task queue', async () => {
  const ids = Array.from({ length: 11 }, () => randomUUID());
  const isOurs = (call) => ids.some((id) => creates('secrets', id)(call));
  // Each launch then waits within itself, for 15 seconds in all.
  const fault = proxy.inject(isOurs, throttle);
  await Promise.all(ids.map((task_id) => stack.longhaul.submit(plain('true'), { task_id })));
  const results = async () => (await Promise.all(ids.map(eventsOf))).flat().map((event) => JSON.stringify(event));
  await patiently(async () => expect((await results()).filter((text) => text.includes('WorkerBusy'))).toHaveLength(1));
  fault.clear();

  for (const id of ids) expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
  expect((await Promise.all(ids.map(queuedSteps))).flat()).toContain('launchAgent');
});
