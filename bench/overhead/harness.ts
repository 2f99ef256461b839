import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { CoreV1Api, KubeConfig, type V1Pod } from '@kubernetes/client-node';
import { ClusterClient } from '../../src/platform/runtimes/kubernetes/cluster-client.js';
import { watchPods } from '../../src/platform/runtimes/kubernetes/pod-watch.js';
import { cluster, createNamespace } from '../../test/cluster/namespace.js';
import { eventually } from '../../test/support/eventually.js';
import { freePort } from '../../test/support/ports.js';
import { startProduction, startServers } from '../../test/support/production.js';

/** Restores the product's defaults, which the test helpers override, and raises the limits to fit every part. */
const SETTINGS = {
  LONGHAUL_SWEEP_SECONDS: undefined,
  LONGHAUL_STOP_GRACE_SECONDS: undefined,
  LONGHAUL_MAX_CONCURRENT: '20000',
  LONGHAUL_MAX_QUEUED: '20000',
};
const POSTGRES_SETTINGS = ['fsync=on', 'shared_preload_libraries=pg_stat_statements'];

export type Servers = Awaited<ReturnType<typeof startServers>>;
export type Harness = Awaited<ReturnType<typeof startHarness>>;

export const startBenchServers = (): Promise<Servers> =>
  startServers({ host: cluster.host, postgresSettings: POSTGRES_SETTINGS });

/** Starts Longhaul in a new namespace, with an HTTP server that containers ping and a watch on the pods. */
export async function startHarness(servers: Servers, { workers = 1, env = {}, watch = true } = {}) {
  const namespace = await createNamespace();
  const metricsPorts: number[] = [];
  while (metricsPorts.length < workers) metricsPorts.push(await freePort());
  const longhaul = await startProduction(servers, {
    workers,
    env: { ...namespace.env, ...SETTINGS, ...env },
    workerEnv: (index: number) => ({ LONGHAUL_METRICS_PORT: String(metricsPorts[index]) }),
  });
  await longhaul.sql('create extension pg_stat_statements');

  const events = new EventEmitter().setMaxListeners(0);
  const server = createServer((request, response) => {
    events.emit(request.url ?? '', performance.now());
    request.resume().on('end', () => response.end());
  });
  await once(server.listen(0, cluster.host), 'listening');

  const client = new ClusterClient(cluster.kubeconfig);
  const config = new KubeConfig();
  config.loadFromFile(cluster.kubeconfig);
  const stopped = new AbortController();
  const pods = new Map<string, V1Pod>();
  const onPod = (pod: V1Pod, deleted: boolean): void => {
    const { name = '', labels } = pod.metadata ?? {};
    if (deleted) pods.delete(name);
    else pods.set(name, pod);
    if (pod.status?.phase === 'Succeeded') events.emit(`succeeded/${labels?.runId}`, performance.now());
  };
  if (watch)
    void watchPods({ client, namespace: namespace.name, labelSelector: '', onPod, onError() {} }, stopped.signal);

  return {
    longhaul,
    namespace,
    client,
    config,
    pods,
    pingUrl: `http://${cluster.host}:${(server.address() as AddressInfo).port}`,
    workerPids: longhaul.workers.map(({ child }) => child.pid as number),
    apiPid: longhaul.apis[0].child.pid as number,

    /** Resolves to the time of the next request for a path, or of the pod event `succeeded/RUN_ID`. */
    when: async (event: string): Promise<number> =>
      (await once(events, event, { signal: AbortSignal.timeout(600_000) }))[0],

    /** Waits until at most `left` pods remain. The random delay keeps runs out of phase with the kubelet's timers. */
    async settle(left = 0): Promise<void> {
      await eventually(
        () => {
          if (pods.size > left) throw new Error(`${pods.size} pods are left`);
        },
        { timeout: 300_000 },
      );
      await sleep(400 + Math.random() * 400);
    },

    /** Returns the sum of a worker's metric series that match the pattern. */
    async metric(pattern: RegExp, worker = 0): Promise<number> {
      const text = await (await fetch(`http://${cluster.host}:${metricsPorts[worker]}/metrics`)).text();
      const lines = text.split('\n').filter((line) => !line.startsWith('#') && pattern.test(line));
      return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },

    async stop(): Promise<void> {
      stopped.abort();
      server.close().closeAllConnections();
      await longhaul.stop({ cancel: false });
      const everything = { namespace: namespace.name, gracePeriodSeconds: 0, limit: 500 };
      const core = config.makeApiClient(CoreV1Api);
      while ((await core.listNamespacedPod({ namespace: namespace.name, limit: 1 })).items.length > 0)
        await core.deleteCollectionNamespacedPod(everything);
      await namespace.remove();
    },
  };
}
