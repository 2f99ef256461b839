import type { V1ContainerStateTerminated, V1ContainerStatus, V1Pod } from '@kubernetes/client-node';
import { endingForExit } from '../../../contract/runner/exits.js';
import type { Ending, Observation } from '../../../contract/workflow/progress.js';
import { truncate } from '../../../lib/text.js';
import { isErrorState, troubleOf } from './container-trouble.js';
import { AGENT_CONTAINER, LABELS } from './pod-spec.js';
import { RUNNER_COMMAND } from './runner-command.js';

const EXIT_KILLED = 137;
const EXIT_NOT_FOUND = 127;
const EVICTION_REASONS = /^(Evicted|Preempting|Shutdown|NodeShutdown|Terminated|NodeLost)$/;
/** The kubelet's three messages for a pod that passed a limit of its own. Only the text tells them from a full node. */
const OVER_DISK_LIMIT =
  /ephemeral local storage usage exceeds|exceeded its local ephemeral storage limit|^Usage of EmptyDir/;
/** The scheduler chose the node on a view of it that was out of date, as it often does while a node is new. */
const ADMISSION_RACES =
  /^(OutOf.+|NodeAffinity|NodePorts|TaintToleration|UnexpectedAdmissionError|TopologyAffinityError|VolumeAttachmentLimitExceeded)$/;

/** A pod that was read has Dates, a listed or watched one has strings. A container that never ran has the time 0. */
export function millisOf(time: Date | string | undefined): number | undefined {
  return (time && new Date(time).getTime()) || undefined;
}

function describeStatus(reason: string | undefined, message: string | undefined): string {
  return truncate([reason, message].filter(Boolean).join(': '), 1500);
}

export function agentStatus(pod: V1Pod): V1ContainerStatus | undefined {
  return pod.status?.containerStatuses?.find(({ name }) => name === AGENT_CONTAINER);
}

export function usesRunner(pod: V1Pod): boolean {
  return pod.metadata?.labels?.[LABELS.runner] === 'true';
}

/** Whether a process of the agent runs, or still could. */
export function mayBeAlive(pod: V1Pod): boolean {
  return !agentStatus(pod)?.state?.terminated && pod.status?.phase !== 'Failed' && pod.status?.phase !== 'Succeeded';
}

function hasRun(pod: V1Pod): boolean {
  const { state, lastState } = agentStatus(pod) ?? {};
  return Boolean(state?.running ?? millisOf(state?.terminated?.startedAt) ?? lastState?.terminated);
}

/** An end forced from outside the container, and when it began. */
function interruption(pod: V1Pod, deleted: boolean): { ending: Ending; at?: number } | undefined {
  const { reason, message, conditions, startTime } = pod.status ?? {};
  const { deletionTimestamp, deletionGracePeriodSeconds = 0 } = pod.metadata ?? {};
  const deletion = millisOf(deletionTimestamp);
  const deletedAt = deletion && deletion - deletionGracePeriodSeconds * 1000;
  const disruption = conditions?.find(({ type, status }) => type === 'DisruptionTarget' && status === 'True');
  const evicted = (why: string): Ending => ({ reason: 'evicted', error: `The pod was evicted. ${why}` });

  if (reason === 'DeadlineExceeded') {
    if (!hasRun(pod)) {
      const error = 'The pod reached its deadline before its container started; check its image and its Secrets.';
      return { ending: { reason: 'start_timeout', error } };
    }
    const at = (millisOf(startTime) ?? 0) + (pod.spec?.activeDeadlineSeconds ?? 0) * 1000;
    return { ending: { reason: 'timeout' }, at };
  }
  if (reason === 'Evicted' && OVER_DISK_LIMIT.test(message ?? '')) {
    const error = `The agent passed its disk limit; raise resources.ephemeral-storage. Kubernetes says: ${describeStatus(undefined, message?.trim())}`;
    return { ending: { reason: 'out_of_disk', error } };
  }
  if (EVICTION_REASONS.test(reason ?? '')) return { ending: evicted(describeStatus(reason, message)) };
  const byKubelet = disruption?.reason === 'TerminationByKubelet';
  // The condition alone proves nothing: the deletion that it announces may never come, and the agent end by itself.
  const carriedOut = !mayBeAlive(pod) && (byKubelet || !agentStatus(pod)?.state?.terminated);
  if (disruption && (deletion || deleted || carriedOut)) {
    // A kubelet may date its condition after it has stopped the containers.
    const at = byKubelet ? undefined : deletedAt || millisOf(disruption.lastTransitionTime);
    return { ending: evicted(describeStatus(disruption.reason, disruption.message)), at };
  }
  if (!deletion && !deleted) return undefined;
  return { ending: { reason: 'agent_lost', error: 'The pod was deleted while its agent worked.' }, at: deletedAt };
}

function ownEnding(pod: V1Pod, exit: V1ContainerStateTerminated): Ending {
  const { exitCode, reason, message } = exit;
  const hint = usesRunner(pod) ? ` The image must have ${RUNNER_COMMAND} on its PATH, and /bin/sh.` : '';
  if (reason === 'StartError' || reason === 'ContainerCannotRun') {
    return { reason: 'launch_failed', error: `The command cannot start: ${describeStatus(undefined, message)}${hint}` };
  }
  if (reason === 'ContainerStatusUnknown' || reason === 'Unknown') {
    return {
      reason: 'agent_lost',
      error: `The node lost the agent's container. ${describeStatus(undefined, message)}`,
    };
  }
  const ending = endingForExit({ exitCode, usesRunner: usesRunner(pod), verdict: message });
  if (ending.fromRunner) return ending;
  // Where a shell starts the runner, this exit code means that the runner is missing.
  if (hint && exitCode === EXIT_NOT_FOUND) return { ...ending, error: `${ending.error}${hint}` };
  // OOMKilled says that some process was killed, and 137 that the main one was. Neither alone is proof.
  if (reason === 'OOMKilled' && exitCode === EXIT_KILLED) return { reason: 'oom_killed', exitCode };
  const memory = reason === 'OOMKilled' && ending.error ? ' One of its processes had run out of memory.' : '';
  return { ...ending, error: ending.error && ending.error + memory };
}

function rejectedByNode(pod: V1Pod): Ending {
  const { reason, message, initContainerStatuses } = pod.status ?? {};
  const init = initContainerStatuses?.find(({ state }) => state?.terminated?.exitCode);
  if (init) {
    const error = `The init container '${init.name}' exited with code ${init.state?.terminated?.exitCode}.`;
    return { reason: 'launch_failed', error };
  }
  const error = `The node refused the pod. ${describeStatus(reason, message)}`;
  return ADMISSION_RACES.test(reason ?? '')
    ? { reason: 'unschedulable', error, refusedByNode: true }
    : { reason: 'launch_failed', error };
}

function observePending(pod: V1Pod): Observation {
  const scheduling = pod.status?.conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  if (scheduling) {
    const trouble = scheduling.reason === 'Unschedulable' ? 'unschedulable' : undefined;
    return { state: 'pending', trouble, message: describeStatus(scheduling.reason, scheduling.message) };
  }
  for (const status of [...(pod.status?.initContainerStatuses ?? []), agentStatus(pod)]) {
    const waiting = status?.state?.waiting;
    if (waiting && isErrorState(waiting))
      return {
        state: 'pending',
        trouble: troubleOf(waiting),
        message: describeStatus(waiting.reason, waiting.message),
      };
  }
  return { state: 'pending' };
}

/** What a pod's state means. Only the agent's container counts, not a sidecar that the cluster added. */
export function observePod(pod: V1Pod, deleted = false): Observation {
  const state = agentStatus(pod)?.state;
  const exit = state?.terminated;
  const interrupted = interruption(pod, deleted);
  if (exit) {
    const finishedAt = millisOf(exit.finishedAt);
    const own = ownEnding(pod, exit);
    const exitedFirst = finishedAt !== undefined && finishedAt < (interrupted?.at ?? 0);
    const ending = !interrupted || own.fromRunner || exitedFirst ? own : interrupted.ending;
    // With the runner, a task starts at its check-in.
    const startedAt = usesRunner(pod) || own.reason === 'launch_failed' ? undefined : millisOf(exit.startedAt);
    return { state: 'ended', ending: { startedAt, finishedAt, ...ending } };
  }
  if (interrupted) return { state: 'ended', ending: interrupted.ending };
  if (!mayBeAlive(pod)) return { state: 'ended', ending: rejectedByNode(pod) };
  return state?.running ? { state: 'running', startedAt: millisOf(state.running.startedAt) } : observePending(pod);
}
