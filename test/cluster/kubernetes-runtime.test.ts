import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { KubernetesRuntime } from '../../src/platform/runtimes/kubernetes/kubernetes-runtime.js';
import { launchOf, runtimeSuite } from '../support/runtime-suite.js';
import { isList, isWatch, startFaultProxy, status } from './fault-proxy.js';
import { cluster, createNamespace } from './namespace.js';
import { core, waitFor, podName } from './stack.js';

let namespace;
beforeAll(async () => void (namespace = await createNamespace()));
afterAll(() => namespace?.remove());

const log = pino({ enabled: false });
const placement = () => ({ namespace: namespace.name, image: cluster.image });
const open = (installation, kubeconfig = cluster.kubeconfig, ownerRole = undefined) =>
  new KubernetesRuntime({
    installation,
    kubeconfig,
    namespaces: [namespace.name],
    ownerRole,
    stopGraceSeconds: 3,
    log,
  });

/** A running pod, and a watch on it through a proxy of the test's own. */
async function watchedPod({ onTestFinished }) {
  const proxy = await startFaultProxy();
  const runtime = open(randomUUID(), proxy.kubeconfig);
  const stop = new AbortController();
  onTestFinished(() => (stop.abort(), proxy.stop()));
  const launch = launchOf('trap exit TERM; sleep 600 & wait', placement());
  const seen = [];
  void runtime.watch(({ observation }) => seen.push(observation), stop.signal);
  await runtime.launch(launch);
  await waitFor(() => expect(seen.at(-1)).toMatchObject({ state: 'running' }));

  const metadata = { namespace: namespace.name, name: podName(launch.taskId) };
  return {
    proxy,
    ending: () => waitFor(() => seen.find(({ state }) => state === 'ended').ending),
    /** Breaks the watch, and waits until its next connection has met the fault. */
    reconnectInto: async (act, times) => {
      const fault = proxy.inject(isWatch, act, times);
      proxy.breakWatches();
      await waitFor(() => expect(fault.hits).toBeGreaterThan(0));
      return fault;
    },
    evict: async () => {
      const body = { apiVersion: 'policy/v1', kind: 'Eviction', metadata };
      await core.createNamespacedPodEviction({ ...metadata, body });
      await waitFor(() => expect(core.readNamespacedPod(metadata)).rejects.toMatchObject({ code: 404 }));
    },
  };
}

describe.concurrent('the pod watch', () => {
  test('drops a silent connection, and catches up on what it missed', async (context) => {
    const { reconnectInto, evict, ending } = await watchedPod(context);
    await reconnectInto(({ response }) => response.writeHead(200).flushHeaders(), 1);
    await evict();
    expect(await ending()).toMatchObject({ reason: 'evicted' });
  });

  test('learns why a pod went during an outage', async (context) => {
    const { proxy, reconnectInto, evict, ending } = await watchedPod(context);
    const outage = await reconnectInto((call) => call.refuse(503, 'down'));
    await evict();
    proxy.rotateToken();
    outage.clear();
    expect(await ending()).toMatchObject({ reason: 'evicted' });
  });

  test.for([
    [
      'an event',
      ({ response }) => response.end(`${JSON.stringify({ type: 'ERROR', object: status(410, 'too old') })}\n`),
    ],
    ['a status', (call) => call.refuse(410, 'too old')],
  ])('lists again when %s says it has expired, and reports the pod that is gone', async ([, expire], context) => {
    const { proxy, reconnectInto, evict, ending } = await watchedPod(context);
    const outage = await reconnectInto((call) => call.refuse(503, 'down'));
    await evict();
    proxy.inject(isWatch, expire, 1);
    outage.clear();

    expect(await ending()).toMatchObject({ reason: 'agent_lost' });
    expect(proxy.calls.filter(isList)).toHaveLength(2);
  });
});

test.concurrent('a pod that reaches its deadline without ever starting ends as start_timeout', async () => {
  const runtime = open(randomUUID());
  const secretRefs = { ABSENT: { name: 'absent', key: 'key' } };
  const launch = launchOf('true', { ...placement(), secretRefs, timeoutSeconds: 1, startTimeoutSeconds: 1 });
  await runtime.launch(launch);
  await waitFor(async () => expect(await runtime.inspect(launch)).toMatchObject({ state: 'ended' }));
  expect(await runtime.inspect(launch)).toMatchObject({ ending: { reason: 'start_timeout' } });
  expect(await runtime.stop(launch, new AbortController().signal)).toMatchObject({
    ending: { reason: 'start_timeout' },
  });
});

runtimeSuite({ open, placement });

test('a pod and its Secret go with the Role that owns them, and none is launched without it', async () => {
  const launch = launchOf('trap exit TERM; sleep 600 & wait', placement());
  const objects = () => namespace.list('pods,secrets', '-l', `longhaul.dev/task-id=${launch.taskId}`);
  const runtime = open(randomUUID(), cluster.kubeconfig, 'owner');
  await expect(runtime.launch(launch)).rejects.toThrow('"owner" not found');
  expect(await objects()).toEqual([]);

  await namespace.kubectl(['create', 'role', 'owner', '--verb=get', '--resource=pods']);
  await runtime.launch(launch);
  await waitFor(async () => expect(await runtime.inspect(launch)).toMatchObject({ state: 'running' }));
  expect(await objects()).toHaveLength(2);
  await namespace.kubectl(['delete', 'role', 'owner']);
  await waitFor(async () => expect(await objects()).toEqual([]));
});
