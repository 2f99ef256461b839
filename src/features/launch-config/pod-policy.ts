import type { Resources } from '../../contract/api/fields.js';
import type { PodSettings } from '../../contract/api/pod-settings.js';
import { parseQuantity } from '../../lib/quantities.js';
import { isObject } from '../../lib/text.js';
import type { Settings } from '../../platform/config/settings.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { isWarmPodName, parseAttemptName } from '../../platform/runtimes/runtime.js';

const RESOURCES = ['cpu', 'memory', 'ephemeral-storage'] as const;

/** `*` stands for any run of characters. Without a list, anything is allowed. */
function isAllowed(patterns: string[] | undefined, name: string): boolean {
  const toRegExp = (pattern: string): RegExp =>
    new RegExp(
      `^${pattern
        .split('*')
        .map((part) => part.replace(/\W/g, '\\$&'))
        .join('.*')}$`,
    );
  return patterns?.some((pattern) => toRegExp(pattern).test(name)) ?? true;
}

function exceeds(amount: string, maximum: string): boolean {
  return (parseQuantity(amount) ?? 0) > (parseQuantity(maximum) ?? 0);
}

/** The lower of the installation's maximum and the agent's. */
function maximumOf(resource: keyof Resources, ...settings: (PodSettings | undefined)[]): string | undefined {
  const maximums = settings.flatMap((pod) => pod?.max_resources?.[resource] ?? []);
  return maximums.find((candidate) => !maximums.some((other) => exceeds(candidate, other)));
}

/** Fills in what a task left open. A pod with no limit would pass any maximum, so the maximum is the last default. */
export function withDefaultResources(
  { pod }: Settings,
  agentPod: PodSettings | undefined,
  requested: Resources,
): Resources {
  const entries = RESOURCES.flatMap((resource) => {
    const maximum = maximumOf(resource, pod, agentPod);
    const byDefault = agentPod?.default_resources?.[resource] ?? pod.default_resources?.[resource];
    const value = requested[resource] ?? (byDefault && !(maximum && exceeds(byDefault, maximum)) ? byDefault : maximum);
    return value === undefined ? [] : [[resource, value]];
  });
  return Object.fromEntries(entries) as Resources;
}

function secretsNamedBy(pod: PodSettings | undefined): string[] {
  const mounted = (pod?.volumes ?? []).flatMap(({ secret }) => (isObject(secret) ? String(secret.secretName) : []));
  return [...mounted, ...(pod?.image_pull_secrets ?? [])];
}

/** What the operator forbids. It is checked at submission, and again at launch with the services' Secrets. */
export function podPolicyIssues(settings: Settings, spec: TaskSpec, clusterSecrets: string[]): string[] {
  if (spec.runtime !== 'k8s') return [];
  const { namespaces, allowedImages, allowedSecrets, agentImage, pod } = settings;
  const issues: string[] = [];
  if (namespaces.length === 0) {
    issues.push('runtime_target.type: this installation launches no pods; set LONGHAUL_K8S_NAMESPACES to allow it');
  } else if (!namespaces.includes(spec.namespace ?? '')) {
    issues.push(`runtime_target.namespace: must be one of ${namespaces.join(', ')} (LONGHAUL_K8S_NAMESPACES)`);
  }
  if (spec.image && spec.image !== agentImage && !isAllowed(allowedImages, spec.image)) {
    issues.push(`agent_image: '${spec.image}' is not among the allowed images (LONGHAUL_ALLOWED_IMAGES)`);
  }
  for (const name of new Set([...clusterSecrets, ...secretsNamedBy(spec.pod)])) {
    // The Secret of an attempt or a warm pod holds its token, so no pattern can allow it.
    if (parseAttemptName(name) || isWarmPodName(name) || !isAllowed(allowedSecrets, name)) {
      issues.push(`secrets: the cluster Secret '${name}' is not among the allowed ones (LONGHAUL_ALLOWED_SECRETS)`);
    }
  }
  const requested = [
    ...RESOURCES.map((resource) => [`resources.${resource}`, resource, spec.resources[resource]] as const),
    ['retry_on_oom.max_memory', 'memory', spec.retryOnOom?.maxMemory] as const,
  ];
  for (const [field, resource, amount] of requested) {
    const maximum = maximumOf(resource, pod, spec.pod);
    if (amount && maximum && exceeds(amount, maximum))
      issues.push(`${field}: must be at most ${maximum}, the operator's maximum`);
  }
  return issues;
}
