import type { V1Pod } from '@kubernetes/client-node';
import {
  attemptName,
  DEADLINE_MARGIN_SECONDS,
  isWarmPodName,
  parseAttemptName,
  type ObservedAttempt,
} from '../runtime.js';
import { agentStatus, millisOf, observePod, usesRunner } from './observe-pod.js';
import { LABELS, TIMEOUT_ANNOTATION } from './pod-spec.js';
import { podTimesOf } from './pod-times.js';

/** A pod's deadline includes the start timeout. Once a program without the runner runs, the unused part is cut off. */
function tighterDeadline(pod: V1Pod): number | undefined {
  const { annotations, deletionTimestamp } = pod.metadata ?? {};
  const runningSince = millisOf(agentStatus(pod)?.state?.running?.startedAt);
  const scheduledAt = millisOf(pod.status?.startTime);
  if (!runningSince || !scheduledAt || deletionTimestamp || usesRunner(pod)) return undefined;
  const startUp = Math.max(0, Math.ceil((runningSince - scheduledAt) / 1000));
  const seconds = startUp + Number(annotations?.[TIMEOUT_ANNOTATION]) + DEADLINE_MARGIN_SECONDS;
  return seconds < (pod.spec?.activeDeadlineSeconds ?? 0) ? seconds : undefined;
}

/** Undefined for a pod that serves no attempt. A warm pod names its attempt in its labels, any other in its name. */
export function observeAttempt(pod: V1Pod, deleted: boolean): ObservedAttempt | undefined {
  const { name = '', namespace, labels = {}, resourceVersion: version = '' } = pod.metadata ?? {};
  const warmPod = isWarmPodName(name) ? name : undefined;
  const labelled = { taskId: labels[LABELS.task] ?? '', attempt: Number(labels[LABELS.attempt]) };
  const ref = parseAttemptName(warmPod ? attemptName(labelled) : name);
  return (
    ref && {
      ...ref,
      namespace,
      warmPod,
      version,
      usesRunner: usesRunner(pod),
      observation: observePod(pod, deleted),
      isBeingDeleted: pod.metadata?.deletionTimestamp !== undefined,
      tighterDeadlineSeconds: tighterDeadline(pod),
      podTimes: warmPod ? undefined : podTimesOf(pod),
    }
  );
}
