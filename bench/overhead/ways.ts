// The ways to run one tiny container. Each resolves once its caller has the result.
import { randomUUID } from 'node:crypto';
import { BatchV1Api, type V1PodTemplateSpec } from '@kubernetes/client-node';
import { cluster } from '../../test/cluster/namespace.js';
import type { Rig } from './rig.js';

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
export interface Turn {
  firstInstruction: number;
  result: number;
}

export type Way = (rig: Rig) => Promise<Turn>;

/** The least that Pod Security `restricted` admits. */
function template(rig: Rig, turn: string, scratch: boolean): V1PodTemplateSpec {
  const env = {
    PING_URL: `${rig.pingUrl}/ping/${turn}`,
    CALLBACK_URL: `${rig.pingUrl}/report`,
    CALLBACK_TOKEN: 'none',
  };
  const mounts = scratch ? SCRATCH : [];
  return {
    metadata: { name: turn, labels: { turn } },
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

async function takeTurn(rig: Rig, run: (turn: string) => Promise<number>): Promise<Turn> {
  const turn = `turn-${randomUUID()}`;
  const pinged = rig.when(`/ping/${turn}`);
  const start = performance.now();
  const end = await run(turn);
  return { firstInstruction: (await pinged) - start, result: end - start };
}

export const barePod =
  (scratch: boolean): Way =>
  (rig) =>
    takeTurn(rig, async (name) => {
      const namespace = rig.namespace.name;
      const succeeded = rig.when(`succeeded/${name}`);
      await rig.client.call((api) => api.createNamespacedPod({ namespace, body: template(rig, name, scratch) }));
      const end = await succeeded;
      await rig.client.call((api) => api.deleteNamespacedPod({ namespace, name }));
      return end;
    });

/** Its result is its pod's `Succeeded`, which comes before the Job's own `Complete`. */
export const job: Way = (rig) =>
  takeTurn(rig, async (name) => {
    const batch = rig.config.makeApiClient(BatchV1Api);
    const namespace = rig.namespace.name;
    const succeeded = rig.when(`succeeded/${name}`);
    await batch.createNamespacedJob({
      namespace,
      body: { metadata: { name }, spec: { template: template(rig, name, false) } },
    });
    const end = await succeeded;
    await batch.deleteNamespacedJob({ namespace, name, propagationPolicy: 'Background' });
    return end;
  });

export const task =
  (agent: string, { warm = false, untilClosed = false } = {}): Way =>
  (rig) =>
    takeTurn(rig, async (turn) => {
      const record = await rig.longhaul.run({ agent, env: { PING_URL: `${rig.pingUrl}/ping/${turn}` } });
      if (record.status !== 'completed' || record.warm_start !== warm)
        throw new Error(`A task did not run as it should: ${JSON.stringify(record)}`);
      if (untilClosed) await rig.longhaul.workflow(record.task_id).result();
      return performance.now();
    });

export async function defineAgents(rig: Rig): Promise<void> {
  for (const [slug, body] of Object.entries(AGENTS)) await rig.longhaul.put('agents', slug, body);
}
