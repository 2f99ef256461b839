import type { V1Pod, V1Secret } from '@kubernetes/client-node';
import { attemptName, type AttemptLocation, type PodAddress } from '../runtime.js';
import type { ClusterClient } from './cluster-client.js';
import { ignoreMissing } from './errors.js';

export const DEFAULT_NAMESPACE = 'default';

export function addressOf(place: AttemptLocation): PodAddress {
  return { name: place.warmPod ?? attemptName(place), namespace: place.namespace ?? DEFAULT_NAMESPACE };
}

/** The requests about one pod. Each is one call to Kubernetes, and a pod that is gone is no error. */
export class PodCalls {
  constructor(private readonly client: ClusterClient) {}

  createSecret({ namespace }: PodAddress, body: V1Secret): Promise<unknown> {
    return this.client.call((api) => api.createNamespacedSecret({ namespace, body }));
  }

  createPod({ namespace }: PodAddress, body: V1Pod): Promise<unknown> {
    return this.client.call((api) => api.createNamespacedPod({ namespace, body }));
  }

  read({ name, namespace }: PodAddress): Promise<V1Pod | undefined> {
    return this.client.call((api) => api.readNamespacedPod({ name, namespace })).catch(ignoreMissing);
  }

  /** Kubernetes lets a deadline only shrink. */
  async setDeadline(
    { name, namespace }: PodAddress,
    seconds: number,
    labels: Record<string, string> = {},
  ): Promise<void> {
    const body = [
      { op: 'replace', path: '/spec/activeDeadlineSeconds', value: seconds },
      ...Object.entries(labels).map(([key, value]) => ({
        op: 'add',
        path: `/metadata/labels/${key.replace('/', '~1')}`,
        value,
      })),
    ];
    await this.client.call((api) => api.patchNamespacedPod({ name, namespace, body })).catch(ignoreMissing);
  }

  deletePod({ name, namespace }: PodAddress): Promise<V1Pod | undefined> {
    return this.client.call((api) => api.deleteNamespacedPod({ name, namespace })).catch(ignoreMissing);
  }

  async deleteSecret({ name, namespace }: PodAddress): Promise<void> {
    await this.client.call((api) => api.deleteNamespacedSecret({ name, namespace })).catch(ignoreMissing);
  }
}
