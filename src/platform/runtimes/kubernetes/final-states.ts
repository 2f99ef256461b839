import { EventEmitter, once } from 'node:events';
import type { V1Pod } from '@kubernetes/client-node';
import { abortAfter } from '../../../lib/timing.js';
import { mayBeAlive } from './observe-pod.js';

const MAX_PODS = 500;

/** The last state of recently ended pods. Once a pod is deleted, only a watch has seen how it ended. */
export class FinalStates {
  private readonly pods = new Map<string, { pod: V1Pod; deleted: boolean }>();
  private readonly events = new EventEmitter();

  record(pod: V1Pod, deleted: boolean): void {
    const name = pod.metadata?.name ?? '';
    // A deleted task's id, and so its pods' names, may be used again.
    if (!deleted && mayBeAlive(pod)) return this.forget(name);
    this.pods.set(name, { pod, deleted });
    for (const oldest of this.pods.keys()) {
      if (this.pods.size <= MAX_PODS) break;
      this.pods.delete(oldest);
    }
    this.events.emit(name);
  }

  forget(name: string): void {
    this.pods.delete(name);
  }

  get(name: string): V1Pod | undefined {
    return this.pods.get(name)?.pod;
  }

  /** A pod that has ended but still exists. It will not change, so Kubernetes need not be asked for it. */
  endedButPresent(name: string): V1Pod | undefined {
    const { pod, deleted } = this.pods.get(name) ?? {};
    return deleted ? undefined : pod;
  }

  async wait(name: string, milliseconds: number, signal: AbortSignal): Promise<V1Pod | undefined> {
    if (!this.pods.has(name))
      await once(this.events, name, { signal: abortAfter(signal, milliseconds) }).catch(() => undefined);
    return this.get(name);
  }
}
