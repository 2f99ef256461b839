import type { V1Pod } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { MAX_REPORT_BYTES } from '../../../contract/runner/final-report.js';
import type { Observation } from '../../../contract/workflow/progress.js';
import { describeError } from '../../../lib/errors.js';
import type { LogPiece } from '../../../lib/log-window.js';
import type { AttemptLocation, LaunchSpec, ObservedAttempt, ObservedWarmPod, Runtime, TimeLimits } from '../runtime.js';
import { ClusterClient } from './cluster-client.js';
import { hasStatus, ignoreExisting, launchError } from './errors.js';
import { FinalStates } from './final-states.js';
import { observePod } from './observe-pod.js';
import { addressOf, PodCalls } from './pod-calls.js';
import { listPods } from './pod-list.js';
import { lastBytesOf, openPodLog } from './pod-log.js';
import { deadlineFor, LABELS, podFor, secretFor, type PodOptions } from './pod-spec.js';
import { PodStopper } from './pod-stopper.js';
import { watchPods } from './pod-watch.js';
import { sight } from './sighting.js';

const LAST_LINES = 5000;

interface KubernetesOptions extends PodOptions {
  kubeconfig: string | undefined;
  namespaces: string[];
  log: Logger;
}

/** One pod and one Secret for each attempt. */
export class KubernetesRuntime implements Runtime {
  private readonly client: ClusterClient;
  private readonly calls: PodCalls;
  private readonly stopper: PodStopper;
  private readonly labelSelector: string;
  private readonly finalStates = new FinalStates();

  constructor(private readonly options: KubernetesOptions) {
    this.client = new ClusterClient(options.kubeconfig);
    this.calls = new PodCalls(this.client);
    this.stopper = new PodStopper(this.calls, this.finalStates, options.stopGraceSeconds);
    this.labelSelector = `${LABELS.installation}=${options.installation}`;
  }

  async launch(launch: LaunchSpec): Promise<void> {
    const { calls, options } = this;
    this.finalStates.forget(addressOf(launch).name);
    try {
      // The Secret comes first: a kubelet that misses it waits many seconds before it looks again.
      await calls.createSecret(launch, secretFor(launch, options)).catch(ignoreExisting);
      await calls.createPod(launch, podFor(launch, options)).catch(async (error: unknown) => {
        // Admission comes before the name is checked, so a pod whose reply was lost can fill its own quota.
        if (!hasStatus(error, 403) || !(await calls.read(launch).catch(() => undefined))) ignoreExisting(error);
      });
    } catch (error) {
      throw launchError(error);
    }
  }

  assign(place: AttemptLocation & TimeLimits, ageSeconds: number): Promise<void> {
    const labels = { [LABELS.task]: place.taskId, [LABELS.attempt]: String(place.attempt) };
    return this.calls.setDeadline(place, deadlineFor(place, ageSeconds), labels);
  }

  /** If this fails, the next sweep tries again. */
  async tightenDeadline({ tighterDeadlineSeconds: seconds, ...place }: ObservedAttempt): Promise<void> {
    if (seconds) await this.calls.setDeadline(place, seconds).catch(() => undefined);
  }

  async inspect(place: AttemptLocation): Promise<Observation | undefined> {
    const pod = await this.stopper.current(place);
    return pod && observePod(pod);
  }

  openLog(place: AttemptLocation, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined> {
    return openPodLog(this.client, addressOf(place), {}, signal);
  }

  openLogEnd(place: AttemptLocation, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined> {
    return openPodLog(this.client, addressOf(place), { tailLines: String(LAST_LINES) }, signal);
  }

  async openReport(place: AttemptLocation, signal: AbortSignal): Promise<() => Promise<Buffer | undefined>> {
    const pieces = await this.openLogEnd(place, signal);
    const end = pieces && lastBytesOf(pieces, MAX_REPORT_BYTES);
    return async () => end;
  }

  halt(place: AttemptLocation, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    return this.stopper.halt(place, timeoutMs, signal);
  }

  stop(place: AttemptLocation & { launched?: boolean }, signal: AbortSignal): Promise<Observation | undefined> {
    return this.stopper.stop(place, signal);
  }

  async remove(place: AttemptLocation, { stopped }: { stopped: boolean }): Promise<void> {
    if (!stopped) await this.calls.deletePod(place);
    await this.calls.deleteSecret(place);
    this.finalStates.forget(addressOf(place).name);
  }

  async list(): Promise<ObservedAttempt[]> {
    return (await this.listPods(this.labelSelector)).flatMap((pod) => sight(pod, false) ?? []);
  }

  async listWarm(): Promise<ObservedWarmPod[]> {
    return (await this.listPods(`${this.labelSelector},${LABELS.task}=`)).map((pod) => ({
      name: pod.metadata?.name ?? '',
      namespace: pod.metadata?.namespace ?? '',
      observation: observePod(pod),
    }));
  }

  async watch(onObserved: (sighting: ObservedAttempt) => void, signal: AbortSignal): Promise<void> {
    const { client, labelSelector } = this;
    const onPod = (pod: V1Pod, deleted: boolean): void => {
      this.finalStates.see(pod, deleted);
      const sighting = sight(pod, deleted);
      if (sighting) onObserved(sighting);
    };
    await Promise.all(
      this.options.namespaces.map((namespace) => {
        const onError = (error: unknown): void =>
          this.options.log.warn({ namespace, error: describeError(error) }, 'The pod watch broke; starting it again');
        return watchPods({ client, namespace, labelSelector, onPod, onError }, signal);
      }),
    );
  }

  private async listPods(labelSelector: string): Promise<V1Pod[]> {
    const lists = this.options.namespaces.map((namespace) => listPods(this.client, { namespace, labelSelector }));
    return (await Promise.all(lists)).flatMap(({ pods }) => pods);
  }
}
