import { mergePodSettings } from '../../contract/api/pod-settings.js';
import type { Port } from '../../contract/api/registry.js';
import type { RunnerSettings } from '../../contract/runner/brief.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { LaunchRequest } from '../../contract/workflow/progress.js';
import type { Settings } from '../../platform/config/settings.js';
import type { TaskProgram, TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { LaunchSpec } from '../../platform/runtimes/runtime.js';
import type { Deps } from '../deps.js';
import { REQUEST_LOST, runtimeTimeoutOf, specOf } from '../tasks/spec.js';
import { traceVariables } from '../traces/agent-variables.js';
import { gatherVariables } from './credentials.js';
import { execIssues } from './exec-limits.js';
import { podPolicyIssues, withDefaultResources } from './pod-policy.js';

/** The label that the chart's deny-egress policy selects. */
const INTERNET_LABEL = 'longhaul.dev/internet';
const NO_INTERNET = { labels: { [INTERNET_LABEL]: 'false' } };

type PodShape = Omit<LaunchSpec, 'taskId' | 'attempt' | 'agent' | 'env' | 'secretEnv' | 'secretRefs'>;

/** The part of a launch that is the same for all tasks with one spec. `ports` are those of its services. */
export function podShapeOf(
  settings: Settings,
  spec: TaskSpec,
  { memory, ports }: { memory?: string; ports: Port[] },
): PodShape {
  if (spec.runtime === 'k8s' && !spec.image) {
    throw new StepError(
      'ImageResolutionError',
      "The task has no image: set LONGHAUL_AGENT_IMAGE, or give 'agent_image'.",
    );
  }
  const distinctPorts = new Map(
    [...spec.ports, ...ports].map((port) => [`${port.container_port}/${port.protocol}`, port]),
  );
  return {
    namespace: spec.namespace,
    usesRunner: spec.runnerType !== undefined,
    image: spec.image,
    resources: withDefaultResources(settings, spec.pod, { ...spec.resources, ...(memory && { memory }) }),
    pod: mergePodSettings(
      mergePodSettings(settings.pod, spec.pod ?? {}),
      spec.internetAccess === false || settings.pod.labels?.[INTERNET_LABEL] === 'false' ? NO_INTERNET : {},
    ),
    ports: [...distinctPorts.values()],
    timeoutSeconds: runtimeTimeoutOf(spec),
    startTimeoutSeconds: spec.startTimeoutSeconds,
  };
}

function protocolVariables(
  settings: Settings,
  task: TaskRow,
  { attempt, timeoutSeconds }: LaunchRequest,
  secretNames: string[],
): Record<string, string> {
  const spec = specOf(task);
  const runner: RunnerSettings | undefined =
    spec.runnerType === undefined
      ? undefined
      : {
          type: spec.runnerType,
          timeout_seconds: timeoutSeconds ?? spec.timeoutSeconds,
          stop_grace_seconds: settings.stopGraceSeconds,
          log_limit_bytes: settings.logLimitBytes,
          secret_names: secretNames,
        };
  return {
    TASK_ID: task.task_id,
    BRIEF_KEY: task.brief_key ?? '',
    LONGHAUL_ATTEMPT_NUMBER: String(attempt),
    LONGHAUL_URL: settings.agentUrl,
    CALLBACK_URL: `${settings.agentUrl}/api/v1/tasks/${task.task_id}/callback/`,
    ...(runner && { LONGHAUL_RUNNER: JSON.stringify(runner) }),
  };
}

/** All that a runtime needs to launch an attempt, except for the attempt's own credentials. */
export async function describeLaunch(
  deps: Deps<'db' | 'keyring' | 'settings' | 'tracer'>,
  { program, ...task }: TaskRow & { program: TaskProgram },
  request: LaunchRequest,
): Promise<LaunchSpec> {
  const { settings } = deps;
  const spec = specOf(task);
  if (spec.isRequestLost) throw new StepError('LaunchRefusedError', REQUEST_LOST);
  const { env, secrets, provisions } = await gatherVariables(deps, spec, program);
  const protocol = protocolVariables(settings, task, request, Object.keys({ ...secrets.values, ...secrets.refs }));
  // A task that brings its own trace context keeps it.
  if (![env, secrets.values, secrets.refs].some((given) => 'TRACEPARENT' in given))
    Object.assign(protocol, traceVariables(deps, task, request.attempt));
  // The protocol's variables override any variable or secret of the same name.
  Object.assign(env, protocol);
  for (const name of Object.keys(protocol)) for (const given of [secrets.values, secrets.refs]) delete given[name];

  const shape = podShapeOf(settings, spec, { memory: request.memory, ports: provisions.ports });
  const issues = execIssues({ command: program.command, env: { ...env, ...secrets.values } });
  const clusterSecrets = Object.values(secrets.refs).map(({ name }) => name);
  issues.push(...podPolicyIssues(settings, { ...spec, resources: shape.resources }, clusterSecrets));
  const clusterVariables = Object.keys(secrets.refs);
  if (spec.runtime === 'local' && clusterVariables.length > 0)
    issues.push(`${clusterVariables.join(', ')}: the local runtime cannot read a cluster's Secret`);
  if (issues.length > 0) throw new StepError('ConfigError', issues.join('; '));
  return {
    ...shape,
    taskId: request.taskId,
    attempt: request.attempt,
    agent: task.agent,
    command: program.command,
    env,
    secretEnv: secrets.values,
    secretRefs: secrets.refs,
  };
}
