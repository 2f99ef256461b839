import type { V1Pod, V1Secret } from '@kubernetes/client-node';
import { attemptName, type AttemptLocation } from '../runtime.js';
import type { ClusterClient } from './cluster-client.js';
import { ignoreMissing } from './errors.js';

/** A pod and its Secret have one name. */
export function addressOf(place: AttemptLocation): { name: string; namespace: string } {
  return { name: place.warmPod ?? attemptName(place), namespace: place.namespace ?? 'default' };
}

/** The requests about one pod. Each is one call to Kubernetes, and a pod that is gone is no error. */
export class PodCalls {
  constructor(private readonly client: ClusterClient) {}

  createSecret(place: AttemptLocation, body: V1Secret): Promise<unknown> {
    return this.client.call((api) => api.createNamespacedSecret({ namespace: addressOf(place).namespace, body }));
  }

  createPod(place: AttemptLocation, body: V1Pod): Promise<unknown> {
    return this.client.call((api) => api.createNamespacedPod({ namespace: addressOf(place).namespace, body }));
  }

  read(place: AttemptLocation): Promise<V1Pod | undefined> {
    return this.client.call((api) => api.readNamespacedPod(addressOf(place))).catch(ignoreMissing);
  }

  /** Kubernetes lets a deadline only shrink. */
  async setDeadline(place: AttemptLocation, seconds: number, labels: Record<string, string> = {}): Promise<void> {
    const body = [
      { op: 'replace', path: '/spec/activeDeadlineSeconds', value: seconds },
      ...Object.entries(labels).map(([key, value]) => ({
        op: 'add',
        path: `/metadata/labels/${key.replace('/', '~1')}`,
        value,
      })),
    ];
    await this.client.call((api) => api.patchNamespacedPod({ ...addressOf(place), body })).catch(ignoreMissing);
  }

  deletePod(place: AttemptLocation): Promise<V1Pod | undefined> {
    return this.client.call((api) => api.deleteNamespacedPod(addressOf(place))).catch(ignoreMissing);
  }

  async deleteSecret(place: AttemptLocation): Promise<void> {
    await this.client.call((api) => api.deleteNamespacedSecret(addressOf(place))).catch(ignoreMissing);
  }
}
