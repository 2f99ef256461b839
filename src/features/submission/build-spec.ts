import { hasFiles } from '../../contract/api/skill-files.js';
import type { Settings } from '../../platform/config/settings.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { InputRef } from '../files/store.js';
import { withDefaultResources } from '../launch-config/pod-policy.js';
import type { Draft } from './draft.js';
import { pin, type NamedEntries } from './lookups.js';
import { isDefaultRetry, retryOptionsFor } from './retry-options.js';

const DEFAULT_TIMEOUT_SECONDS = 3600;
const DEFAULT_START_TIMEOUT_SECONDS = 300;

/** Where a task runs, and in which image. What this installation cannot do is added to `issues`. */
function choosePlacement(
  settings: Settings,
  { request, defaults, merged, runnerType }: Draft,
  issues: string[],
): Pick<TaskSpec, 'runtime' | 'namespace' | 'image'> {
  const target = { ...defaults.runtime_target, ...request.runtime_target };
  const runtime = target.type ?? settings.runtime;
  if (runtime === 'k8s') {
    const image = request.agent_image ?? defaults.image ?? settings.agentImage;
    return { runtime, namespace: target.namespace ?? settings.namespaces[0], image };
  }
  if (settings.runtime === 'k8s')
    issues.push("runtime_target.type: this installation runs pods only, and refuses 'local'");
  else if (runnerType === undefined && merged.command === undefined)
    issues.push("agent_image: the local runtime cannot run an image; give a 'command', or use the k8s runtime");
  return { runtime };
}

/** How the task runs. What is wrong with those settings is added to `issues`. */
export function buildSpec(
  settings: Settings,
  draft: Draft,
  { skills, configs, secrets, tier, inputs }: NamedEntries & { inputs: InputRef[] },
  issues: string[],
): TaskSpec {
  const { request, defaults, merged, runnerType } = draft;
  const placement = choosePlacement(settings, draft, issues);
  const retry = { ...defaults.retry, ...request.retry };
  // A pod may first have to wait for an autoscaler to add its node.
  const nodeWaitSeconds = placement.runtime === 'k8s' ? settings.graceSeconds.unschedulable : 0;
  const oom = merged.retry_on_oom;
  // A controller's own brief is used as it is, without the registry's skills.
  const hasSkillFiles = !request.brief_key && skills.some(({ body }) => hasFiles(body));
  return {
    runnerType,
    ...placement,
    resources: withDefaultResources(settings, defaults.pod, { ...defaults.resources, ...request.resources }),
    pod: defaults.pod,
    ports: [...(merged.ports ?? []), ...(tier?.body.ports ?? [])],
    skills: skills.map(pin),
    configs: configs.map(pin),
    secrets: secrets.map(({ slug }) => slug),
    services: [...new Set([...(tier?.body.services ?? []), ...(defaults.dependencies ?? [])])],
    timeoutSeconds: merged.timeout_seconds ?? DEFAULT_TIMEOUT_SECONDS,
    startTimeoutSeconds: merged.start_timeout_seconds ?? DEFAULT_START_TIMEOUT_SECONDS + nodeWaitSeconds,
    inputTimeoutSeconds: runnerType === undefined ? undefined : merged.input_timeout_seconds,
    retry: retryOptionsFor(retry, issues),
    hasDefaultRetry: isDefaultRetry(retry),
    retryOnOom: oom && { factor: oom.factor, maxMemory: oom.max_memory },
    briefKey: request.brief_key,
    callbackUrl: request.callback_url,
    hasWebhook: request.webhook_url !== undefined,
    hasInputs: inputs.length > 0,
    internetAccess: merged.internet_access,
    ...(hasSkillFiles && { hasSkillFiles }),
    hasWarmPool: runnerType !== undefined && placement.runtime === 'k8s' && Boolean(defaults.warm_pool?.size),
  };
}
