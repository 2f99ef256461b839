import { json } from 'node:stream/consumers';
import type { V1Pod, V1PodList } from '@kubernetes/client-node';
import type { ClusterClient } from './cluster-client.js';

const PAGE_SIZE = 500;
const PAGE_TIMEOUT_MS = 20_000;

/** Keeps only the fields that give a pod's state, since a worker holds every pod of its installation in memory. */
export function trimPod({ metadata = {}, spec, status = {} }: V1Pod): V1Pod {
  const { name, namespace, resourceVersion, labels, annotations } = metadata;
  const { deletionTimestamp, deletionGracePeriodSeconds } = metadata;
  const { phase, reason, message, startTime, conditions, containerStatuses, initContainerStatuses } = status;
  return {
    metadata: { name, namespace, resourceVersion, labels, annotations, deletionTimestamp, deletionGracePeriodSeconds },
    spec: { containers: [], nodeName: spec?.nodeName, activeDeadlineSeconds: spec?.activeDeadlineSeconds },
    status: {
      phase,
      reason,
      message,
      startTime,
      conditions: conditions?.filter(({ type }) => type === 'PodScheduled' || type === 'DisruptionTarget'),
      containerStatuses,
      initContainerStatuses,
    },
  };
}

/** Reads every page. It bypasses the client library, whose conversion of each field costs more than the request. */
export async function listPods(
  client: ClusterClient,
  { namespace, labelSelector }: { namespace: string; labelSelector: string },
): Promise<{ pods: V1Pod[]; version: string }> {
  const pods: V1Pod[] = [];
  for (let next = ''; ;) {
    const query = { labelSelector, limit: String(PAGE_SIZE), ...(next && { continue: next }) };
    const path = `/api/v1/namespaces/${namespace}/pods`;
    const response = await client.stream(path, query, AbortSignal.timeout(PAGE_TIMEOUT_MS));
    const { items, metadata } = (await json(response)) as V1PodList & { metadata?: { continue?: string } };
    pods.push(...items.map(trimPod));
    next = metadata?.continue ?? '';
    if (!next) return { pods, version: metadata?.resourceVersion ?? '' };
  }
}
