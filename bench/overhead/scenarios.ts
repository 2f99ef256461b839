// Each scenario runs one tiny container, and resolves once its caller has the result.
import { randomUUID } from 'node:crypto';
import { BatchV1Api, type V1PodTemplateSpec } from '@kubernetes/client-node';
import { cluster } from '../../test/cluster/namespace.js';
import type { Harness } from './harness.js';

const PING = 'wget -qO- "$PING_URL"';
const REPORT = `wget -qO- --header "Authorization: Bearer $CALLBACK_TOKEN" --header "Content-Type: application/json" \
--post-data '{"status":"completed"}' "$CALLBACK_URL"`;
const COMMAND = ['sh', '-c', `${PING}; ${REPORT}`];
const SCRATCH = [
  { name: 'home', mountPath: '/home/agent' },
  { name: 'tmp', mountPath: '/tmp' },
];

export const AGENTS = {
  tiny: { image: cluster.image, command: COMMAND, pod: { scratch: false } },
  'tiny-scratch': { image: cluster.image, command: COMMAND },
  script: { type: 'shell', instructions: PING },
};

/** Milliseconds from the submission. */
export interface Timing {
  firstInstruction: number;
  result: number;
}

export type Scenario = (harness: Harness) => Promise<Timing>;

/** The smallest pod that Pod Security `restricted` admits. */
function template(harness: Harness, runId: string, scratch: boolean): V1PodTemplateSpec {
  const env = {
    PING_URL: `${harness.pingUrl}/ping/${runId}`,
    CALLBACK_URL: `${harness.pingUrl}/report`,
    CALLBACK_TOKEN: 'none',
  };
  const mounts = scratch ? SCRATCH : [];
  return {
    metadata: { name: runId, labels: { runId } },
    spec: {
      restartPolicy: 'Never',
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      securityContext: { runAsNonRoot: true, runAsUser: 1000, seccompProfile: { type: 'RuntimeDefault' } },
      volumes: mounts.map(({ name }) => ({ name, emptyDir: {} })),
      containers: [
        {
          name: 'tiny',
          image: cluster.image,
          command: COMMAND,
          env: Object.entries(env).map(([name, value]) => ({ name, value })),
          volumeMounts: mounts,
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
        },
      ],
    },
  };
}

async function measureRun(harness: Harness, run: (runId: string) => Promise<number>): Promise<Timing> {
  const runId = `run-${randomUUID()}`;
  const pinged = harness.when(`/ping/${runId}`);
  const start = performance.now();
  const end = await run(runId);
  return { firstInstruction: (await pinged) - start, result: end - start };
}

export const barePod =
  (scratch: boolean): Scenario =>
  (harness) =>
    measureRun(harness, async (name) => {
      const namespace = harness.namespace.name;
      const succeeded = harness.when(`succeeded/${name}`);
      await harness.client.call((api) =>
        api.createNamespacedPod({ namespace, body: template(harness, name, scratch) }),
      );
      const end = await succeeded;
      await harness.client.call((api) => api.deleteNamespacedPod({ namespace, name }));
      return end;
    });

/** A Job is timed to its pod's `Succeeded`, which comes before the Job's own `Complete`. */
export const job: Scenario = (harness) =>
  measureRun(harness, async (name) => {
    const batch = harness.config.makeApiClient(BatchV1Api);
    const namespace = harness.namespace.name;
    const succeeded = harness.when(`succeeded/${name}`);
    await batch.createNamespacedJob({
      namespace,
      body: { metadata: { name }, spec: { template: template(harness, name, false) } },
    });
    const end = await succeeded;
    await batch.deleteNamespacedJob({ namespace, name, propagationPolicy: 'Background' });
    return end;
  });

export const task =
  (agent: string, { warm = false, untilClosed = false } = {}): Scenario =>
  (harness) =>
    measureRun(harness, async (runId) => {
      const record = await harness.longhaul.run({ agent, env: { PING_URL: `${harness.pingUrl}/ping/${runId}` } });
      if (record.status !== 'completed' || record.warm_start !== warm)
        throw new Error(`A task did not run as it should: ${JSON.stringify(record)}`);
      if (untilClosed) await harness.longhaul.workflow(record.task_id).result();
      return performance.now();
    });

export async function defineAgents(harness: Harness): Promise<void> {
  for (const [slug, body] of Object.entries(AGENTS)) await harness.longhaul.put('agents', slug, body);
}
