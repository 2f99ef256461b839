import type { V1Pod } from '@kubernetes/client-node';
import type { PodTimes } from '../runtime.js';
import { agentStatus, millisOf } from './observe-pod.js';

/** A pod's times are whole seconds. The moment at which the watch first shows a node says where in that second. */
function scheduledAt({ status }: V1Pod, seenAt: number): number | undefined {
  const condition = status?.conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'True');
  const second = millisOf(condition?.lastTransitionTime ?? status?.startTime);
  return second && Math.min(Math.max(seenAt, second), second + 999);
}

export function podTimesOf(pod: V1Pod, seenAt = Date.now()): PodTimes {
  const { running, terminated } = agentStatus(pod)?.state ?? {};
  return { scheduledAt: scheduledAt(pod, seenAt), runningAt: millisOf((running ?? terminated)?.startedAt) };
}
