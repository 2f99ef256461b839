import { afterAll, expect, test } from 'vitest';
import { startFaultProxy } from './fault-proxy.js';
import { cluster } from './namespace.js';
import { waitFor, plain, podName, reasons, shell, useStack } from './stack.js';

const proxy = await startFaultProxy();
afterAll(() => proxy.stop());
// Reconciliation is effectively off, because it could add a request for the pod of a task that is just ending.
const settings = { KUBECONFIG: proxy.kubeconfig, LONGHAUL_PODS_PER_SECOND: '1', LONGHAUL_SWEEP_SECONDS: '3600' };
const stack = useStack({ workers: 2, settings });

const requestsFor = (id) =>
  proxy.calls
    .filter(({ url, body }) => url.includes(id) || body.includes(id))
    .map(({ method, url }) => `${method} ${/\/(pods|secrets)/.exec(url)[1]}${url.includes('/log') ? '/log' : ''}`);

const setNextTurn = (interval, pace = 'pods') =>
  stack.longhaul.sql(
    `insert into paces values ($2, now() + $1) on conflict (name) do update set next_at = now() + $1`,
    [interval, pace],
  );
const isWaiting = { status: 'queued', message: expect.stringContaining('LONGHAUL_PODS_PER_SECOND') };

test('a successful task of the runner takes four requests, however many workers watch it', async () => {
  const { task_id } = await stack.run(shell('sleep 3; echo done'));
  expect(requestsFor(task_id)).toEqual(['POST secrets', 'POST pods', 'DELETE pods', 'DELETE secrets']);
});

test('an agent may do without scratch volumes', async () => {
  await stack.longhaul.put('agents', 'lean', { image: cluster.image, pod: { scratch: false } });
  const record = await stack.run({ agent: 'lean', command: ['sh', '-c', 'grep -c " /tmp " /proc/mounts; true'] });
  expect(await stack.logs(record.task_id)).toBe('0\n');
  expect(await stack.logs((await stack.run(plain('grep -c " /tmp " /proc/mounts'))).task_id)).toBe('1\n');
});

test('a task that is throttled for a long time says so, waits on a timer, and can be cancelled', async () => {
  const { longhaul } = stack;
  await setNextTurn('1 hour');
  const late = await longhaul.submit(plain('true'));
  await stack.until(late, isWaiting);
  await waitFor(async () => {
    const { events } = await longhaul.workflow(late).fetchHistory();
    const timers = events.flatMap((event) => event.timerStartedEventAttributes?.startToFireTimeout.seconds ?? []);
    expect(timers.map((seconds) => Number(seconds) > 3000)).toEqual([true]);
  });
  await longhaul.client.cancel(late);
  expect(await stack.ended(late)).toMatchObject({ status: 'cancelled' });
  expect(proxy.calls.filter(({ body }) => body.includes(podName(late)))).toEqual([]);

  await setNextTurn('6 seconds');
  expect(reasons(await stack.run(plain('true'), { retry: { maximum_attempts: 1 } }))).toEqual(['agent_done']);
});

test('a launch that is throttled again uses no attempt, and Temporal shows the cause', async () => {
  const { longhaul } = stack;
  await setNextTurn('1 hour', 'repeated pods');
  await setNextTurn('15 seconds');
  const id = await longhaul.submit(plain('true'), { retry: { maximum_attempts: 1 } });
  await waitFor(async () => {
    const { pendingActivities } = (await longhaul.workflow(id).describe()).raw;
    expect(pendingActivities).toMatchObject([{ lastFailure: { applicationFailureInfo: { type: 'PodPaceError' } } }]);
  });
  expect(await longhaul.workflow(id).query('status')).toMatchObject({
    message: 'Waiting for its turn to create a pod.',
  });
  expect(await longhaul.client.get(id)).toMatchObject(isWaiting);

  await setNextTurn('0 seconds', 'repeated pods');
  expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
});
