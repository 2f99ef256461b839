import { CoreV1Api, KubeConfig } from '@kubernetes/client-node';
import { afterAll, beforeAll, expect } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startProduction } from '../support/production.js';
import { startS3 } from '../support/servers/s3.js';
import { startTemporal } from '../support/servers/temporal.js';
import { sharedServers } from '../support/shared-servers.js';
import { cluster, createNamespace } from './namespace.js';

const config = new KubeConfig();
config.loadFromFile(cluster.kubeconfig);
export const core = config.makeApiClient(CoreV1Api);

/** Long enough for a kubelet on a busy machine. */
const WAIT_TIMEOUT_MS = 180_000;
export const waitFor = (attempt) => eventually(attempt, { timeout: WAIT_TIMEOUT_MS, interval: 500 });

export const podName = (id, attempt = 1) => `longhaul-${id}-${attempt}`;
export const reasons = (record) => record.attempts.map(({ reason }) => reason);

/** Hides the shell's own "Terminated" message, whose position among the lines of standard output varies. */
export const NO_STDERR = 'exec 2>/dev/null';
export const TRAP_SIGTERM = [
  NO_STDERR,
  'trap "echo last words; exit 0" TERM',
  'echo working',
  'while :; do sleep 600 & wait; done',
].join('; ');

/** The two ways to run a script in a pod: through the runner, and as the container's own command. */
export const plain = (script) => ({ agent_image: cluster.image, command: ['sh', '-c', script] });
export const shell = (script) => ({ agent: 'shell', instructions: script });
export const KINDS = [
  ['the runner', shell],
  ['a plain image', plain],
];

const OWN_SERVERS = { temporal: () => startTemporal(), s3: () => startS3({ host: cluster.host }) };

/**
 * One Longhaul for a file's tests, on real servers and in namespaces of its own. The fields are set once tests run.
 * `settings` may be a function, for those that are known only then. `kills` names a server that the file kills, and
 * so does not share.
 */
export function useStack({ settings = {}, namespaces: namespaceCount = 1, workers = 1, kills = undefined } = {}) {
  const stack = {
    pod: (id, attempt = 1) => core.readNamespacedPod({ namespace: stack.namespace.name, name: podName(id, attempt) }),

    deletePod: (id, options = {}, attempt = 1) =>
      core.deleteNamespacedPod({ namespace: stack.namespace.name, name: podName(id, attempt), ...options }),

    evictPod(id, attempt = 1) {
      const metadata = { namespace: stack.namespace.name, name: podName(id, attempt) };
      return core.createNamespacedPodEviction({
        ...metadata,
        body: { apiVersion: 'policy/v1', kind: 'Eviction', metadata },
      });
    },

    until: (id, fields) => stack.longhaul.until(id, fields, WAIT_TIMEOUT_MS),
    untilLog: (id, pattern) => stack.longhaul.untilLog(id, pattern, WAIT_TIMEOUT_MS),

    /** Waits for the ending, and until the task has no pod or Secret left. Returns the record as it is then. */
    async ended(id) {
      const { status, reason } = await stack.longhaul.client.wait(id);
      await stack.longhaul.closed(id);
      await waitFor(async () => {
        for (const { name } of stack.namespaces) {
          const query = { namespace: name, labelSelector: `longhaul.dev/task-id=${id}` };
          const lists = await Promise.all([core.listNamespacedPod(query), core.listNamespacedSecret(query)]);
          expect(lists.flatMap(({ items }) => items.map(({ metadata }) => metadata.name))).toEqual([]);
        }
      });
      const record = await stack.longhaul.client.get(id);
      expect(record, 'the ending never changes').toMatchObject({ status, reason });
      return record;
    },

    run: async (request, fields = {}) => stack.ended(await stack.longhaul.submit(request, fields)),
    logs: (id, attempt = undefined) => stack.longhaul.client.logs(id, { attempt }),
  };

  let ownServer;
  beforeAll(async () => {
    [ownServer, ...stack.namespaces] = await Promise.all([
      kills && OWN_SERVERS[kills](),
      ...Array.from({ length: namespaceCount }, createNamespace),
    ]);
    stack.servers = { ...sharedServers(), ...(kills && { [kills]: ownServer }) };
    [stack.namespace] = stack.namespaces;
    const env = {
      ...stack.namespace.env,
      LONGHAUL_K8S_NAMESPACES: stack.namespaces.map(({ name }) => name).join(),
      LONGHAUL_MAX_CONCURRENT: '50',
      // Gives an agent time to print its final output on a busy machine.
      LONGHAUL_STOP_GRACE_SECONDS: '5',
      ...(typeof settings === 'function' ? await settings() : settings),
    };
    stack.longhaul = await startProduction(stack.servers, { env, workers });
  });
  afterAll(async () => {
    await stack.longhaul?.stop();
    await Promise.all([ownServer?.stop(), ...(stack.namespaces ?? []).map((namespace) => namespace.remove())]);
  });
  return stack;
}
