import type { V1Pod } from '@kubernetes/client-node';
import { RUNNER_EXTRA_GRACE_SECONDS } from '../../../contract/runner/brief.js';
import type { Observation } from '../../../contract/workflow/progress.js';
import { sleep } from '../../../lib/timing.js';
import type { PodAddress } from '../runtime.js';
import type { FinalStates } from './final-states.js';
import { agentStatus, mayBeAlive, millisOf, observePod } from './observe-pod.js';
import type { PodCalls } from './pod-calls.js';

/** How long after a container's exit a busy kubelet may report it. */
const STATUS_LAG_MS = 8000;
/** Giving up on a halt can cost the log's end, so an overloaded kubelet gets longer for that. */
const HALT_LAG_MS = 20_000;
const POLL_INTERVAL_MS = 2000;

/** A deadline that has just passed. An earlier one would make the agent's own exit look like a timeout. */
function expiredDeadline(pod: V1Pod | undefined): number {
  const age = Math.floor((Date.now() - (millisOf(pod?.status?.startTime) ?? Date.now())) / 1000);
  return Math.max(1, Math.min(age, pod?.spec?.activeDeadlineSeconds ?? age));
}

/** Ends pods. The watch usually reports the end first. Polling is for when the watch is down. */
export class PodStopper {
  constructor(
    private readonly calls: PodCalls,
    private readonly finalStates: FinalStates,
    private readonly graceSeconds: number,
  ) {}

  async current(address: PodAddress): Promise<V1Pod | undefined> {
    return this.finalStates.endedButPresent(address.name) ?? this.calls.read(address);
  }

  /** A deadline in the past makes the kubelet stop the container as a deletion would, but keep its log. */
  async halt(address: PodAddress, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    const { name } = address;
    if (timeoutMs > 0) await this.awaitEnd(name, timeoutMs + STATUS_LAG_MS, signal);
    let pod = await this.current(address);
    const exists = (): boolean => pod !== undefined && !pod.metadata?.deletionTimestamp;
    const isRunning = (): boolean => pod !== undefined && mayBeAlive(pod) && Boolean(agentStatus(pod)?.state?.running);
    if (exists() && isRunning()) await this.calls.setDeadline(address, expiredDeadline(pod));
    for (const until = Date.now() + this.graceSeconds * 1000 + HALT_LAG_MS; exists() && isRunning();) {
      if (Date.now() > until) return false;
      await this.awaitEnd(name, POLL_INTERVAL_MS, signal);
      pod = await this.current(address);
    }
    return exists() && pod !== undefined && !mayBeAlive(pod);
  }

  async stop(address: PodAddress, { launched = false }, signal: AbortSignal): Promise<Observation | undefined> {
    const { name } = address;
    const before = await this.current(address);
    let pod = await this.calls.deletePod(address);
    // Kubernetes gives times in whole seconds, so a later read would blame this deletion for an exit just before it.
    if (before && !mayBeAlive(before)) return observePod(before);
    let last = pod;
    while (pod && mayBeAlive(pod)) {
      if (await this.awaitEnd(name, POLL_INTERVAL_MS, signal)) break;
      pod = await this.calls.read(address);
      last = pod ?? last;
    }
    if (!last || mayBeAlive(last)) last = this.finalStates.get(name) ?? last;
    // A pod deleted by force is gone from the API while its kubelet is still giving the agent its grace period.
    const mayStillRun = last ? mayBeAlive(last) && last.spec?.nodeName : launched;
    if (mayStillRun) {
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
