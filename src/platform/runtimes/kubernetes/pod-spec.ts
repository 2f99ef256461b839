import type { V1Container, V1EnvVar, V1Pod, V1Secret, V1Volume, V1VolumeMount } from '@kubernetes/client-node';
import type { PodSettings } from '../../../contract/api/pod-settings.js';
import { underCarriers } from '../../../contract/runner/agent-variables.js';
import {
  ATTEMPT_VARIABLE,
  OWN_CGROUP_VARIABLE,
  RUNNER_EXTRA_GRACE_SECONDS,
  VERDICT_FILE_VARIABLE,
} from '../../../contract/runner/brief.js';
import { REPORT_FILE_VARIABLE, REPORT_TO_OUTPUT } from '../../../contract/runner/final-report.js';
import { DEADLINE_MARGIN_SECONDS, type LaunchSpec, type TimeLimits } from '../runtime.js';
import { addressOf } from './pod-calls.js';
import { runnerCommand } from './runner-command.js';

export const AGENT_CONTAINER = 'agent';
export const LABELS = {
  installation: 'longhaul.dev/installation',
  task: 'longhaul.dev/task-id',
  attempt: 'longhaul.dev/attempt',
  runner: 'longhaul.dev/runner',
} as const;
export const TIMEOUT_ANNOTATION = 'longhaul.dev/timeout-seconds';

const LONGEST_DEADLINE_SECONDS = 2 ** 31 - 1;
const USER = 1000;
const HOME = '/home/agent';
const TERMINATION_LOG = '/dev/termination-log';
const SCRATCH = [
  { name: 'longhaul-home', mountPath: HOME },
  { name: 'longhaul-tmp', mountPath: '/tmp' },
];
const DO_NOT_EVICT = {
  'cluster-autoscaler.kubernetes.io/safe-to-evict': 'false',
  'karpenter.sh/do-not-disrupt': 'true',
};

export interface PodOptions {
  installation: string;
  stopGraceSeconds: number;
}

/** Kubernetes expands `$(NAME)` and collapses `$$` in commands and variables. */
function literal(text: string): string {
  return text.replaceAll('$', () => '$$');
}

function metadataFor(
  launch: LaunchSpec,
  { installation }: PodOptions,
): { name: string; labels: Record<string, string> } {
  return {
    name: addressOf(launch).name,
    labels: {
      'app.kubernetes.io/managed-by': 'longhaul',
      'app.kubernetes.io/component': 'agent',
      [LABELS.installation]: installation,
      [LABELS.task]: launch.taskId,
      [LABELS.attempt]: String(launch.attempt),
      [LABELS.runner]: String(launch.usesRunner),
    },
  };
}

function variablesFor(launch: LaunchSpec): V1EnvVar[] {
  const { name } = addressOf(launch);
  const forRunner = {
    [VERDICT_FILE_VARIABLE]: TERMINATION_LOG,
    [REPORT_FILE_VARIABLE]: REPORT_TO_OUTPUT,
    [OWN_CGROUP_VARIABLE]: '1',
    [ATTEMPT_VARIABLE]: name,
  };
  const named = <T>(variables: Record<string, T>): Record<string, T> =>
    launch.usesRunner ? underCarriers(variables) : variables;
  const plain = { HOME, ...named(launch.env), ...(launch.usesRunner && forRunner) };
  const references = named({
    ...launch.secretRefs,
    ...Object.fromEntries(Object.keys(launch.secretEnv).map((key) => [key, { name, key }])),
  });
  return [
    ...Object.entries(plain).flatMap(([key, value]) =>
      Object.hasOwn(references, key) ? [] : { name: key, value: literal(value) },
    ),
    ...Object.entries(references).map(([key, secretKeyRef]) => ({ name: key, valueFrom: { secretKeyRef } })),
  ];
}

export function secretFor(launch: LaunchSpec, options: PodOptions): V1Secret {
  return { metadata: metadataFor(launch, options), stringData: launch.secretEnv, immutable: true };
}

/** Kubernetes counts it from the pod's start, which for a warm pod is before its task's. */
export function deadlineFor({ startTimeoutSeconds, timeoutSeconds }: TimeLimits, ageSeconds = 0): number {
  const seconds = ageSeconds + startTimeoutSeconds + timeoutSeconds + DEADLINE_MARGIN_SECONDS;
  return Math.min(seconds, LONGEST_DEADLINE_SECONDS);
}

function scratchFor({ scratch = true }: PodSettings): typeof SCRATCH {
  return scratch ? SCRATCH : [];
}

function containerFor(launch: LaunchSpec, pod: PodSettings): V1Container {
  const { usesRunner, resources } = launch;
  const given = { ...launch.env, ...launch.secretEnv, ...launch.secretRefs };
  const ownMounts = (pod.volume_mounts ?? []) as unknown as V1VolumeMount[];
  const scratch = scratchFor(pod).filter(({ mountPath }) => !ownMounts.some((mount) => mount.mountPath === mountPath));
  return {
    name: AGENT_CONTAINER,
    image: launch.image,
    command: (usesRunner ? runnerCommand(Object.keys(given)) : launch.command)?.map(literal),
    env: variablesFor(launch),
    ports: launch.ports.map(({ container_port, protocol }) => ({ containerPort: container_port, protocol })),
    resources: { requests: resources, limits: resources },
    terminationMessagePath: TERMINATION_LOG,
    securityContext: {
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: pod.read_only_root ?? true,
      capabilities: { drop: ['ALL'] },
    },
    volumeMounts: [...scratch, ...ownMounts],
  };
}

export function podFor(launch: LaunchSpec, options: PodOptions): V1Pod {
  const { usesRunner, timeoutSeconds, pod = {} } = launch;
  const { name, labels } = metadataFor(launch, options);
  const user = pod.run_as_user ?? USER;
  return {
    metadata: {
      name,
      // Longhaul's own come last: the watch and the network policies depend on them.
      labels: { ...pod.labels, ...labels },
      annotations: {
        ...DO_NOT_EVICT,
        ...pod.annotations,
        [TIMEOUT_ANNOTATION]: String(timeoutSeconds),
        'kubectl.kubernetes.io/default-container': AGENT_CONTAINER,
      },
    },
    spec: {
      restartPolicy: 'Never',
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      activeDeadlineSeconds: deadlineFor(launch),
      terminationGracePeriodSeconds: options.stopGraceSeconds + (usesRunner ? RUNNER_EXTRA_GRACE_SECONDS : 0),
      securityContext: {
        runAsNonRoot: true,
        runAsUser: user,
        runAsGroup: user,
        fsGroup: user,
        seccompProfile: { type: 'RuntimeDefault' },
      },
      containers: [containerFor(launch, pod)],
      volumes: [
        ...scratchFor(pod).map((mount) => ({ name: mount.name, emptyDir: {} })),
        ...((pod.volumes ?? []) as unknown as V1Volume[]),
      ],
      nodeSelector: pod.node_selector,
      tolerations: pod.tolerations,
      affinity: pod.affinity,
      runtimeClassName: pod.runtime_class_name,
      priorityClassName: pod.priority_class_name,
      serviceAccountName: pod.service_account,
      imagePullSecrets: pod.image_pull_secrets?.map((secret) => ({ name: secret })),
    },
  };
}
