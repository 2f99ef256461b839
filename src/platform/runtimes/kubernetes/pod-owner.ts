import { json } from 'node:stream/consumers';
import type { V1OwnerReference, V1Role } from '@kubernetes/client-node';
import type { ClusterClient } from './cluster-client.js';

/** Short, because Kubernetes deletes a pod at once if its owner has since been created anew. */
const CACHE_MS = 5000;
const READ_TIMEOUT_MS = 10_000;

/** Makes a Role the owner of pods and Secrets, so that they go with the installation, whichever tool removes it. */
export class PodOwner {
  private readonly cache = new Map<string, { until: number; references: Promise<V1OwnerReference[]> }>();

  constructor(
    private readonly client: ClusterClient,
    private readonly role: string,
  ) {}

  referencesIn(namespace: string): Promise<V1OwnerReference[]> {
    const cached = this.cache.get(namespace);
    if (cached && cached.until > Date.now()) return cached.references;
    const references = this.read(namespace);
    this.cache.set(namespace, { until: Date.now() + CACHE_MS, references });
    references.catch(() => this.cache.delete(namespace));
    return references;
  }

  private async read(namespace: string): Promise<V1OwnerReference[]> {
    const apiVersion = 'rbac.authorization.k8s.io/v1';
    const path = `/apis/${apiVersion}/namespaces/${namespace}/roles/${this.role}`;
    const { metadata } = (await json(
      await this.client.stream(path, {}, AbortSignal.timeout(READ_TIMEOUT_MS)),
    )) as V1Role;
    return [{ apiVersion, kind: 'Role', name: this.role, uid: metadata?.uid ?? '' }];
  }
}
