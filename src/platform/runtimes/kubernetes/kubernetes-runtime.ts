import type { V1Pod, V1Secret } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { MAX_REPORT_BYTES } from '../../../contract/runner/final-report.js';
import type { Observation } from '../../../contract/workflow/progress.js';
import { describeError } from '../../../lib/errors.js';
import type { LogPiece } from '../../../lib/log-window.js';
import type { AttemptLocation, LaunchSpec, ObservedAttempt, PodAddress, Probe, Runtime, WarmPods } from '../runtime.js';
import { ClusterClient } from './cluster-client.js';
import { PullErrors } from './container-trouble.js';
import { hasStatus, ignoreExisting, launchError } from './errors.js';
import { FinalStates } from './final-states.js';
import { observeAttempt } from './observe-attempt.js';
import { observePod } from './observe-pod.js';
import { addressOf, DEFAULT_NAMESPACE, PodCalls } from './pod-calls.js';
import { listPods } from './pod-list.js';
import { lastBytesOf, openPodLog } from './pod-log.js';
import { PodOwner } from './pod-owner.js';
import {
  attemptLabels,
  deadlineFor,
  LABELS,
  podFor,
  probeName,
  probeObjectsFor,
  secretFor,
  UNASSIGNED_SELECTOR,
  warmPodFor,
  warmSecretFor,
  type PodOptions,
} from './pod-spec.js';
import { PodStopper } from './pod-stopper.js';
import { watchPods } from './pod-watch.js';
import { awaitProbePod } from './probe-pod.js';
import { findMissingRights } from './rights.js';

const LAST_LINES = 5000;

interface KubernetesOptions extends PodOptions {
  kubeconfig: string | undefined;
  namespaces: string[];
  ownerRole?: string;
  log: Logger;
}

/** One pod and one Secret for each attempt, and for each warm pod. */
export class KubernetesRuntime implements Runtime {
  private readonly client: ClusterClient;
  private readonly calls: PodCalls;
  private readonly stopper: PodStopper;
  private readonly labelSelector: string;
  private readonly finalStates = new FinalStates();
  private readonly pullErrors = new PullErrors();
  private readonly owner: PodOwner | undefined;

  readonly warmPods: WarmPods = {
    create: (name, template) => {
      const address = { name, namespace: template.namespace ?? DEFAULT_NAMESPACE };
      return this.create(
        address,
        warmSecretFor(name, template, this.options),
        warmPodFor(name, template, this.options),
      );
    },
    assign: (pod, attempt, ageSeconds) =>
      this.calls.setDeadline(pod, deadlineFor(attempt, ageSeconds), attemptLabels(attempt)),
    list: async () =>
      (await this.listPods(`${this.labelSelector},${UNASSIGNED_SELECTOR}`)).map((pod) => ({
        name: pod.metadata?.name ?? '',
        namespace: pod.metadata?.namespace ?? '',
        observation: observePod(pod),
      })),
    remove: (pod) => this.delete(pod),
  };

  constructor(private readonly options: KubernetesOptions) {
    this.client = new ClusterClient(options.kubeconfig);
    this.calls = new PodCalls(this.client);
    this.stopper = new PodStopper(this.calls, this.finalStates, options.stopGraceSeconds);
    this.owner = options.ownerRole ? new PodOwner(this.client, options.ownerRole) : undefined;
    this.labelSelector = `${LABELS.installation}=${options.installation}`;
  }

  launch(launch: LaunchSpec): Promise<void> {
    return this.create(addressOf(launch), secretFor(launch, this.options), podFor(launch, this.options));
  }

  /** If this fails, the next reconciliation tries again. */
  async tightenDeadline({ tighterDeadlineSeconds: seconds, ...place }: ObservedAttempt): Promise<void> {
    if (seconds) await this.calls.setDeadline(addressOf(place), seconds).catch(() => undefined);
  }

  async inspect(place: AttemptLocation): Promise<Observation | undefined> {
    const pod = await this.stopper.current(addressOf(place));
    return pod && observePod(this.pullErrors.addCause(pod));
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
    return this.stopper.halt(addressOf(place), timeoutMs, signal);
  }

  stop(place: AttemptLocation & { launched?: boolean }, signal: AbortSignal): Promise<Observation | undefined> {
    return this.stopper.stop(addressOf(place), { launched: place.launched }, signal);
  }

  remove(place: AttemptLocation, { wasStopCalled }: { wasStopCalled: boolean }): Promise<void> {
    return this.delete(addressOf(place), { isPodDeleted: wasStopCalled });
  }

  async list(): Promise<ObservedAttempt[]> {
    return (await this.listPods(this.labelSelector)).flatMap((pod) => observeAttempt(pod, false) ?? []);
  }

  async watch(onObserved: (observed: ObservedAttempt) => void, signal: AbortSignal): Promise<void> {
    const { client, labelSelector } = this;
    const onPod = (pod: V1Pod, deleted: boolean): void => {
      this.finalStates.record(pod, deleted);
      const observed = observeAttempt(this.pullErrors.addCause(pod), deleted);
      if (observed) onObserved(observed);
    };
    await Promise.all(
      this.options.namespaces.map((namespace) => {
        const onError = (error: unknown): void =>
          this.options.log.warn({ namespace, error: describeError(error) }, 'The pod watch broke; starting it again');
        return watchPods({ client, namespace, labelSelector, onPod, onError }, signal);
      }),
    );
  }

  async probe(probe: Probe, signal: AbortSignal): Promise<string> {
    const address = { name: probeName(probe.id), namespace: probe.namespace ?? DEFAULT_NAMESPACE };
    try {
      await this.create(address, ...probeObjectsFor(probe, this.options));
      return await awaitProbePod(this.client, address, signal);
    } finally {
      // If this fails, `removeProbes` does it later.
      await this.delete(address).catch(() => undefined);
    }
  }

  async removeProbes(id: string): Promise<void> {
    await Promise.all(this.options.namespaces.map((namespace) => this.delete({ name: probeName(id), namespace })));
  }

  async requireRights(): Promise<void> {
    const { namespaces, ownerRole } = this.options;
    const lacks: string[] = [];
    for (const namespace of namespaces) {
      const missing = await findMissingRights(this.client, namespace, ownerRole);
      if (missing.length > 0) lacks.push(`In '${namespace}' it may not ${missing.join(', ')}.`);
    }
    if (lacks.length > 0)
      throw new Error(`${lacks.join(' ')} Bind the worker's service account to a Role that allows this.`);
  }

  private async create(address: PodAddress, secret: V1Secret, pod: V1Pod): Promise<void> {
    const { calls } = this;
    this.finalStates.forget(address.name);
    try {
      const ownerReferences = await this.owner?.referencesIn(address.namespace);
      for (const { metadata } of [secret, pod]) if (metadata) metadata.ownerReferences = ownerReferences;
      // The Secret comes first: a kubelet that misses it waits many seconds before it tries again.
      await calls.createSecret(address, secret).catch(ignoreExisting);
      await calls.createPod(address, pod).catch(async (error: unknown) => {
        // Kubernetes checks the quota before the name, so a repeated request can be refused because of its own pod.
        const exists = hasStatus(error, 403) && (await calls.read(address).catch(() => undefined));
        if (!exists) ignoreExisting(error);
      });
    } catch (error) {
      throw launchError(error);
    }
  }

  private async delete(address: PodAddress, { isPodDeleted = false } = {}): Promise<void> {
    if (!isPodDeleted) await this.calls.deletePod(address);
    await this.calls.deleteSecret(address);
    this.finalStates.forget(address.name);
  }

  private async listPods(labelSelector: string): Promise<V1Pod[]> {
    const lists = this.options.namespaces.map((namespace) => listPods(this.client, { namespace, labelSelector }));
    return (await Promise.all(lists)).flatMap(({ pods }) => pods.map((pod) => this.pullErrors.addCause(pod)));
  }
}
