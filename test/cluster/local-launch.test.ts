// With the default retry policy, a launch first runs as a local activity, which Temporal records only once it is done.
import { randomUUID } from 'node:crypto';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { replay } from '../support/replay.js';
import { creates, startFaultProxy } from './fault-proxy.js';
import { startGate } from './gate.js';
import { waitFor, plain, podName, reasons, useStack } from './stack.js';

const proxy = await startFaultProxy();
afterAll(() => proxy.stop());
const stack = useStack({ settings: { KUBECONFIG: proxy.kubeconfig } });

const eventsOf = async (id) => (await stack.longhaul.workflow(id).fetchHistory()).events;
const regularActivities = async (id) =>
  (await eventsOf(id)).flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []);

const throttle = (call) => call.refuse(429, 'busy', { 'retry-after': '5' });

/** Submits a task whose launch takes ten seconds, longer than one workflow task. Resolves during the launch. */
async function submitSlowly(request) {
  const id = randomUUID();
  const fault = proxy.inject(creates('pods', id), throttle, 2);
  await stack.longhaul.submit(request, { task_id: id });
  await waitFor(() => expect(fault.hits).toBeGreaterThan(0));
  return id;
}

test('a restarted worker adopts the pod that it created, even if a dependency is gone', async () => {
  const { longhaul } = stack;
  const gate = await startGate(onTestFinished);
  await longhaul.put('services', 'passing', { env: { A: 'b' } });
  await longhaul.put('agents', 'needy', { type: 'shell', dependencies: ['passing'] });
  const id = randomUUID();
  let isMade = false;
  proxy.inject(creates('pods', id), async (call) => (isMade = (await call.send()).resume().statusCode === 201), 1);
  await longhaul.submit({ agent: 'needy', instructions: `echo once; ${gate.wait}` }, { task_id: id });
  await waitFor(() => expect(isMade).toBe(true));
  await longhaul.workers[0].kill();
  expect((await longhaul.http('DELETE', '/api/v1/services/passing')).status).toBeLessThan(300);
  await longhaul.workers[0].start();

  await stack.until(id, { status: 'running' });
  gate.open();
  const record = await stack.ended(id);
  expect([reasons(record), record.result_text]).toEqual([['agent_done'], 'once\n']);
});

test('a pod that checked in and was deleted while its worker was down counts as a lost attempt', async () => {
  const { longhaul, namespace } = stack;
  const id = randomUUID();
  let isMade = false;
  proxy.inject(creates('pods', id), async (call) => (isMade = (await call.send()).resume().statusCode === 201), 1);
  const request = { agent: 'shell', instructions: 'echo working; sleep 600', retry: { maximum_attempts: 0 } };
  await longhaul.submit(request, { task_id: id });
  await waitFor(() => expect(isMade).toBe(true));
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

test('a slow cluster blocks at most ten local launches, and the rest run as regular activities', async () => {
  const ids = Array.from({ length: 11 }, () => randomUUID());
  const isOurs = (call) => ids.some((id) => creates('secrets', id)(call));
  // Each launch then retries inside its activity, for 15 seconds in total.
  const fault = proxy.inject(isOurs, throttle);
  await Promise.all(ids.map((task_id) => stack.longhaul.submit(plain('true'), { task_id })));
  const results = async () => (await Promise.all(ids.map(eventsOf))).flat().map((event) => JSON.stringify(event));
  await waitFor(async () => expect((await results()).filter((text) => text.includes('WorkerBusy'))).toHaveLength(1));
  fault.clear();

  for (const id of ids) expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
  expect((await Promise.all(ids.map(regularActivities))).flat()).toContain('launchAgent');
});
