import type { V1Pod } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { RUNNER_EXTRA_GRACE_SECONDS } from '../../contract/brief.js';
import { describeError } from '../../contract/errors.js';
import type { LogPiece } from '../../contract/log-window.js';
import type { Observation } from '../../contract/progress.js';
import { pause } from '../../system/timing.js';
import { attemptName, DEADLINE_MARGIN_SECONDS, parseAttemptName } from '../runtime.js';
import type { Launch, Place, Runtime, Sighting } from '../runtime.js';
import { ClusterClient } from './cluster-client.js';
import { hasStatus, ignoreExisting, ignoreMissing, launchError } from './errors.js';
import { FinalStates } from './final-states.js';
import { agentStatus, mayBeAlive, millisOf, observePod, usesRunner } from './observe-pod.js';
import { openPodLog } from './pod-log.js';
import { LABELS, podFor, secretFor, TIMEOUT_ANNOTATION, type PodOptions } from './pod-spec.js';
import { watchPods } from './pod-watch.js';

const LAST_LINES = 5000;

interface KubernetesOptions extends PodOptions {
  kubeconfig: string | undefined;
  namespaces: string[];
  log: Logger;
}

function addressOf(place: Place): { name: string; namespace: string } {
  return { name: attemptName(place), namespace: place.namespace ?? 'default' };
}

function sight(pod: V1Pod, deleted: boolean): Sighting | undefined {
  const { name = '', namespace, resourceVersion: version = '' } = pod.metadata ?? {};
  const ref = parseAttemptName(name);
  return ref && { ...ref, namespace, version, usesRunner: usesRunner(pod), observation: observePod(pod, deleted) };
}

/** One pod and one Secret for each attempt. */
export class KubernetesRuntime implements Runtime {
  private readonly client: ClusterClient;
  private readonly labelSelector: string;
  private readonly finalStates = new FinalStates();

  constructor(private readonly options: KubernetesOptions) {
    this.client = new ClusterClient(options.kubeconfig);
    this.labelSelector = `${LABELS.installation}=${options.installation}`;
  }

  async launch(launch: Launch): Promise<void> {
    const { namespace } = addressOf(launch);
    try {
      // The Secret comes first: a kubelet that misses it waits many seconds before it looks again.
      const secret = secretFor(launch, this.options);
      await this.client.call((api) => api.createNamespacedSecret({ namespace, body: secret })).catch(ignoreExisting);
      const pod = podFor(launch, this.options);
      await this.client
        .call((api) => api.createNamespacedPod({ namespace, body: pod }))
        .catch(async (error: unknown) => {
          // Admission comes before the name is checked, so a pod whose reply was lost can fill its own quota.
          if (!hasStatus(error, 403) || !(await this.read(launch).catch(() => undefined))) ignoreExisting(error);
        });
    } catch (error) {
      throw launchError(error);
    }
  }

  async inspect(place: Place): Promise<Observation | undefined> {
    const pod = await this.read(place);
    return pod && observePod(pod);
  }

  openLog(place: Place, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined> {
    return openPodLog(this.client, addressOf(place), {}, signal);
  }

  openLogEnd(place: Place, signal: AbortSignal): Promise<AsyncIterable<LogPiece> | undefined> {
    return openPodLog(this.client, addressOf(place), { tailLines: String(LAST_LINES) }, signal);
  }

  async stop(place: Place & { launched?: boolean }, signal: AbortSignal): Promise<Observation | undefined> {
    const name = attemptName(place);
    const before = await this.read(place);
    let pod = await this.deletePod(place);
    // Times are in whole seconds, so afterwards an exit just before this deletion would look caused by it.
    if (before && !mayBeAlive(before)) return observePod(before);
    let last = pod;
    // The watch usually tells first; asking covers a watch that is down.
    while (pod && mayBeAlive(pod)) {
      const seen = await this.finalStates.wait(name, 2000);
      signal.throwIfAborted();
      if (seen) break;
      pod = await this.read(place);
      last = pod ?? last;
    }
    if (!last || mayBeAlive(last)) last = this.finalStates.get(name) ?? last;
    // A pod deleted by force is gone from the API while its kubelet is still giving the agent its grace.
    if (last ? mayBeAlive(last) && last.spec?.nodeName : place.launched) {
      await pause((this.options.stopGraceSeconds + RUNNER_EXTRA_GRACE_SECONDS + 2) * 1000, signal);
      signal.throwIfAborted();
    }
    return last && observePod(last, true);
  }

  async remove(place: Place, { stopped }: { stopped: boolean }): Promise<void> {
    if (!stopped) await this.deletePod(place);
    await this.client.call((api) => api.deleteNamespacedSecret(addressOf(place))).catch(ignoreMissing);
  }

  async list(): Promise<Sighting[]> {
    const { labelSelector } = this;
    const lists = await Promise.all(
      this.options.namespaces.map((namespace) =>
        this.client.call((api) => api.listNamespacedPod({ namespace, labelSelector })),
      ),
    );
    const pods = lists.flatMap(({ items }) => items);
    for (const pod of pods) this.tightenDeadline(pod);
    return pods.flatMap((pod) => sight(pod, false) ?? []);
  }

  async watch(onSighting: (sighting: Sighting) => void, signal: AbortSignal): Promise<void> {
    const { client, labelSelector } = this;
    const onPod = (pod: V1Pod, deleted: boolean): void => {
      if (deleted || !mayBeAlive(pod)) this.finalStates.add(pod);
      if (!deleted) this.tightenDeadline(pod);
      const sighting = sight(pod, deleted);
      if (sighting) onSighting(sighting);
    };
    await Promise.all(
      this.options.namespaces.map((namespace) => {
        const onError = (error: unknown): void =>
          this.options.log.warn({ namespace, error: describeError(error) }, 'The pod watch broke; starting it again');
        return watchPods({ client, namespace, labelSelector, onPod, onError }, signal);
      }),
    );
  }

  /** A pod's deadline allows for a slow start. Once a program without the runner runs, that allowance is taken back. */
  private tightenDeadline(pod: V1Pod): void {
    const { name = '', namespace = '', annotations, deletionTimestamp } = pod.metadata ?? {};
    const runningSince = millisOf(agentStatus(pod)?.state?.running?.startedAt);
    const scheduledAt = millisOf(pod.status?.startTime);
    if (!runningSince || !scheduledAt || deletionTimestamp || usesRunner(pod)) return;
    const startUp = Math.max(0, Math.ceil((runningSince - scheduledAt) / 1000));
    const value = startUp + Number(annotations?.[TIMEOUT_ANNOTATION]) + DEADLINE_MARGIN_SECONDS;
    if (!(value < (pod.spec?.activeDeadlineSeconds ?? 0))) return;
    const body = [{ op: 'replace', path: '/spec/activeDeadlineSeconds', value }];
    // If this fails, the next sweep tries again.
    this.client.call((api) => api.patchNamespacedPod({ name, namespace, body })).catch(() => undefined);
  }

  private read(place: Place): Promise<V1Pod | undefined> {
    return this.client.call((api) => api.readNamespacedPod(addressOf(place))).catch(ignoreMissing);
  }

  private deletePod(place: Place): Promise<V1Pod | undefined> {
    return this.client.call((api) => api.deleteNamespacedPod(addressOf(place))).catch(ignoreMissing);
  }
}
