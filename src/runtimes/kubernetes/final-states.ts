import { EventEmitter, once } from 'node:events';
import type { V1Pod } from '@kubernetes/client-node';

const MOST_KEPT = 500;

/** The last state of recently ended pods. Once a pod is deleted, only a watch has seen how it ended. */
export class FinalStates {
  private readonly pods = new Map<string, V1Pod>();
  private readonly events = new EventEmitter();

  add({ metadata = {}, spec, status }: V1Pod): void {
    const { name = '', labels, deletionTimestamp, deletionGracePeriodSeconds } = metadata;
    this.pods.set(name, {
      metadata: { name, labels, deletionTimestamp, deletionGracePeriodSeconds },
      spec: { containers: [], nodeName: spec?.nodeName, activeDeadlineSeconds: spec?.activeDeadlineSeconds },
      status,
    });
    for (const oldest of this.pods.keys()) {
      if (this.pods.size <= MOST_KEPT) break;
      this.pods.delete(oldest);
    }
    this.events.emit(name);
  }

  get(name: string): V1Pod | undefined {
    return this.pods.get(name);
  }

  async wait(name: string, milliseconds: number): Promise<V1Pod | undefined> {
    if (!this.pods.has(name)) {
      await once(this.events, name, { signal: AbortSignal.timeout(milliseconds) }).catch(() => undefined);
    }
    return this.get(name);
  }
}
