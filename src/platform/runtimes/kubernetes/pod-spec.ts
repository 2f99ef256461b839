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
import { NETWORK_PROBE_FLAG } from '../../../contract/runner/network-probe.js';
import type { AttemptRef } from '../../../contract/workflow/progress.js';
import { withoutOverridden } from '../../../lib/proxy.js';
import {
  attemptName,
  DEADLINE_MARGIN_SECONDS,
  PROBE_TIMEOUT_SECONDS,
  type LaunchSpec,
  type PodTemplate,
  type Probe,
  type TimeLimits,
} from '../runtime.js';
import { RUNNER_COMMAND, runnerCommand } from './runner-command.js';

export const AGENT_CONTAINER = 'agent';
export const LABELS = {
  installation: 'longhaul.dev/installation',
  task: 'longhaul.dev/task-id',
  attempt: 'longhaul.dev/attempt',
  runner: 'longhaul.dev/runner',
} as const;
export const TIMEOUT_ANNOTATION = 'longhaul.dev/timeout-seconds';

/** Frozen: workers of every release find waiting warm pods by the empty task label. */
const UNASSIGNED_LABELS = { [LABELS.task]: '', [LABELS.attempt]: '0' };
export const UNASSIGNED_SELECTOR = `${LABELS.task}=`;

const MAX_DEADLINE_SECONDS = 2 ** 31 - 1;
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
  proxyVariables?: Record<string, string>;
}

/** Kubernetes expands `$(NAME)` and collapses `$$` in commands and variables. */
function literal(text: string): string {
  return text.replaceAll('$', () => '$$');
}

/** What differs between an attempt's pod and a warm pod with the same template. */
interface PodIdentity {
  name: string;
  labels: Record<string, string>;
  timeoutAnnotation: string;
  deadlineSeconds: number;
}

export function attemptLabels({ taskId, attempt }: AttemptRef): Record<string, string> {
  return { [LABELS.task]: taskId, [LABELS.attempt]: String(attempt) };
}

/** Kubernetes counts the deadline from the pod's start, which for a warm pod is `ageSeconds` before its task's. */
export function deadlineFor({ startTimeoutSeconds, timeoutSeconds }: TimeLimits, ageSeconds = 0): number {
  const seconds = ageSeconds + startTimeoutSeconds + timeoutSeconds + DEADLINE_MARGIN_SECONDS;
  return Math.min(seconds, MAX_DEADLINE_SECONDS);
}

function attemptIdentity(launch: LaunchSpec): PodIdentity {
  return {
    name: attemptName(launch),
    labels: attemptLabels(launch),
    timeoutAnnotation: String(launch.timeoutSeconds),
    deadlineSeconds: deadlineFor(launch),
  };
}

/** A deadline can only shrink, so a warm pod starts with the longest. */
function warmIdentity(name: string): PodIdentity {
  return { name, labels: UNASSIGNED_LABELS, timeoutAnnotation: 'Infinity', deadlineSeconds: MAX_DEADLINE_SECONDS };
}

function labelsFor(template: PodTemplate, identity: PodIdentity, { installation }: PodOptions): Record<string, string> {
  return {
    'app.kubernetes.io/managed-by': 'longhaul',
    'app.kubernetes.io/component': 'agent',
    [LABELS.installation]: installation,
    ...identity.labels,
    [LABELS.runner]: String(template.usesRunner),
  };
}

function variablesFor(template: PodTemplate, name: string, { proxyVariables = {} }: PodOptions): V1EnvVar[] {
  const forRunner = {
    [VERDICT_FILE_VARIABLE]: TERMINATION_LOG,
    [REPORT_FILE_VARIABLE]: REPORT_TO_OUTPUT,
    [OWN_CGROUP_VARIABLE]: '1',
    [ATTEMPT_VARIABLE]: name,
  };
  const renamed = <T>(variables: Record<string, T>): Record<string, T> =>
    template.usesRunner ? underCarriers(variables) : variables;
  const proxies = withoutOverridden(
    proxyVariables,
    renamed({ ...template.env, ...template.secretEnv, ...template.secretRefs }),
  );
  const plain = { HOME, ...proxies, ...renamed(template.env), ...(template.usesRunner && forRunner) };
  const references = renamed({
    ...template.secretRefs,
    ...Object.fromEntries(Object.keys(template.secretEnv).map((key) => [key, { name, key }])),
  });
  return [
    ...Object.entries(plain).flatMap(([key, value]) =>
      Object.hasOwn(references, key) ? [] : { name: key, value: literal(value) },
    ),
    ...Object.entries(references).map(([key, secretKeyRef]) => ({ name: key, valueFrom: { secretKeyRef } })),
  ];
}

function scratchFor({ scratch = true }: PodSettings): typeof SCRATCH {
  return scratch ? SCRATCH : [];
}

function containerFor(template: PodTemplate, name: string, options: PodOptions): V1Container {
  const { usesRunner, resources, pod = {} } = template;
  const given = { ...template.env, ...template.secretEnv, ...template.secretRefs };
  const ownMounts = (pod.volume_mounts ?? []) as unknown as V1VolumeMount[];
  const scratch = scratchFor(pod).filter(({ mountPath }) => !ownMounts.some((mount) => mount.mountPath === mountPath));
  return {
    name: AGENT_CONTAINER,
    image: template.image,
    command: (usesRunner ? runnerCommand(Object.keys(given)) : template.command)?.map(literal),
    env: variablesFor(template, name, options),
    ports: template.ports.map(({ container_port, protocol }) => ({ containerPort: container_port, protocol })),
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

function buildSecret(template: PodTemplate, identity: PodIdentity, options: PodOptions): V1Secret {
  const metadata = { name: identity.name, labels: labelsFor(template, identity, options) };
  return { metadata, stringData: template.secretEnv, immutable: true };
}

function buildPod(template: PodTemplate, identity: PodIdentity, options: PodOptions): V1Pod {
  const { usesRunner, pod = {} } = template;
  const user = pod.run_as_user === 'assigned' ? undefined : (pod.run_as_user ?? USER);
  return {
    metadata: {
      name: identity.name,
      // Longhaul's own labels come last: the watch and the network policies depend on them.
      labels: { ...pod.labels, ...labelsFor(template, identity, options) },
      annotations: {
        ...DO_NOT_EVICT,
        ...pod.annotations,
        [TIMEOUT_ANNOTATION]: identity.timeoutAnnotation,
        'kubectl.kubernetes.io/default-container': AGENT_CONTAINER,
      },
    },
    spec: {
      restartPolicy: 'Never',
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      activeDeadlineSeconds: identity.deadlineSeconds,
      terminationGracePeriodSeconds: options.stopGraceSeconds + (usesRunner ? RUNNER_EXTRA_GRACE_SECONDS : 0),
      securityContext: {
        runAsNonRoot: true,
        runAsUser: user,
        runAsGroup: user,
        fsGroup: user,
        seccompProfile: { type: 'RuntimeDefault' },
      },
      containers: [containerFor(template, identity.name, options)],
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

export function podFor(launch: LaunchSpec, options: PodOptions): V1Pod {
  return buildPod(launch, attemptIdentity(launch), options);
}

export function secretFor(launch: LaunchSpec, options: PodOptions): V1Secret {
  return buildSecret(launch, attemptIdentity(launch), options);
}

export function warmPodFor(name: string, template: PodTemplate, options: PodOptions): V1Pod {
  return buildPod(template, warmIdentity(name), options);
}

export function warmSecretFor(name: string, template: PodTemplate, options: PodOptions): V1Secret {
  return buildSecret(template, warmIdentity(name), options);
}

export function probeName(id: string): string {
  return `longhaul-probe-${id}`;
}

/** It has an agent's labels, so the same network policies apply. Without a task's label, nothing takes it for an agent. */
export function probeObjectsFor({ id, ...shape }: Probe, options: PodOptions): [V1Secret, V1Pod] {
  const command = [RUNNER_COMMAND, NETWORK_PROBE_FLAG];
  const template = { ...shape, agent: null, usesRunner: false, command, env: {}, secretRefs: {}, ports: [] };
  const deadlineSeconds = PROBE_TIMEOUT_SECONDS + DEADLINE_MARGIN_SECONDS;
  const identity = {
    name: probeName(id),
    labels: {},
    timeoutAnnotation: String(PROBE_TIMEOUT_SECONDS),
    deadlineSeconds,
  };
  return [buildSecret(template, identity, options), buildPod(template, identity, options)];
}
