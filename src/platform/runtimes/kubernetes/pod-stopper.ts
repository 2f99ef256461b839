import type { V1Pod } from '@kubernetes/client-node';
import { RUNNER_EXTRA_GRACE_SECONDS } from '../../../contract/runner/brief.js';
import type { Observation } from '../../../contract/workflow/progress.js';
import { sleep } from '../../../lib/timing.js';
import type { AttemptLocation } from '../runtime.js';
import type { FinalStates } from './final-states.js';
import { agentStatus, mayBeAlive, millisOf, observePod } from './observe-pod.js';
import { addressOf, type PodCalls } from './pod-calls.js';

/** How long after a container's exit a busy kubelet may report it. */
const STATUS_LAG_MS = 8000;
/** Giving up on a halt can cost the log's end, so an overloaded kubelet gets longer for that. */
const HALT_LAG_MS = 20_000;
const ASK_AGAIN_MS = 2000;

/** Due at once, yet late enough that an exit before it still counts as the agent's own. */
function deadlineOfNow(pod: V1Pod | undefined): number {
  const age = Math.floor((Date.now() - (millisOf(pod?.status?.startTime) ?? Date.now())) / 1000);
  return Math.max(1, Math.min(age, pod?.spec?.activeDeadlineSeconds ?? age));
}

/** Ends pods. The watch usually tells of an end first; asking covers a watch that is down. */
export class PodStopper {
  constructor(
    private readonly calls: PodCalls,
    private readonly finalStates: FinalStates,
    private readonly graceSeconds: number,
  ) {}

  async current(place: AttemptLocation): Promise<V1Pod | undefined> {
    return this.finalStates.atRest(addressOf(place).name) ?? this.calls.read(place);
  }

  /** A deadline in the past makes the kubelet stop the container as a deletion would, but keep its log. */
  async halt(place: AttemptLocation, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    const { name } = addressOf(place);
    if (timeoutMs > 0) await this.awaitEnd(name, timeoutMs + STATUS_LAG_MS, signal);
    let pod = await this.current(place);
    const stays = (): boolean => pod !== undefined && !pod.metadata?.deletionTimestamp;
    const runs = (): boolean => pod !== undefined && mayBeAlive(pod) && Boolean(agentStatus(pod)?.state?.running);
    if (stays() && runs()) await this.calls.setDeadline(place, deadlineOfNow(pod));
    for (const until = Date.now() + this.graceSeconds * 1000 + HALT_LAG_MS; stays() && runs();) {
      if (Date.now() > until) return false;
      await this.awaitEnd(name, ASK_AGAIN_MS, signal);
      pod = await this.current(place);
    }
    return stays() && pod !== undefined && !mayBeAlive(pod);
  }

  async stop(place: AttemptLocation & { launched?: boolean }, signal: AbortSignal): Promise<Observation | undefined> {
    const { name } = addressOf(place);
    const before = await this.current(place);
    let pod = await this.calls.deletePod(place);
    // Times are in whole seconds, so afterwards an exit just before this deletion would look caused by it.
    if (before && !mayBeAlive(before)) return observePod(before);
    let last = pod;
    while (pod && mayBeAlive(pod)) {
      if (await this.awaitEnd(name, ASK_AGAIN_MS, signal)) break;
      pod = await this.calls.read(place);
      last = pod ?? last;
    }
    if (!last || mayBeAlive(last)) last = this.finalStates.get(name) ?? last;
    // A pod deleted by force is gone from the API while its kubelet is still giving the agent its grace.
    if (last ? mayBeAlive(last) && last.spec?.nodeName : place.launched) {
      await sleep((this.graceSeconds + RUNNER_EXTRA_GRACE_SECONDS + 2) * 1000, signal);
      signal.throwIfAborted();
    }
    return last && observePod(last, true);
  }

  /** Whether the watch sees the pod end within this long. */
  private async awaitEnd(name: string, milliseconds: number, signal: AbortSignal): Promise<boolean> {
    const seen = await this.finalStates.wait(name, milliseconds, signal);
    signal.throwIfAborted();
    return seen !== undefined;
  }
}
