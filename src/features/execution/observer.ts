import { SIGNALS } from '../../contract/workflow/names.js';
import type { Observation } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { attemptName, type ObservedAttempt } from '../../platform/runtimes/runtime.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { LogFollowers, type FollowerDeps } from '../logs/followers.js';
import { findWorkflowOfOpenAttempt } from './queries.js';

/** A runner announces its start by checking in, so until it ends its container counts as pending. */
function observationToSignal({ observation, usesRunner }: ObservedAttempt): Observation {
  return usesRunner && observation.state === 'running' ? { state: 'pending' } : observation;
}

/** Observations with the same key need only one signal. All endings share a key, since only the first one counts. */
function keyOfObservation(observation: Observation): string {
  return observation.state === 'ended' ? 'ended' : JSON.stringify(observation);
}

/** What a workflow assumes of an attempt before any signal. */
const INITIAL_KEY = keyOfObservation({ state: 'pending' });

/** Signals what the runtimes see to the workflows, each change once and in order. Its maps are by attempt name. */
export class Observer {
  readonly followers: LogFollowers;
  private readonly lastSignalled = new Map<string, string>();
  /** An ending stays here until it is signalled, because nothing else knows of it once the pod is gone. */
  private readonly unsentEndings = new Map<string, Observation>();
  /** Each report waits for the attempt's previous one. */
  private readonly lastReports = new Map<string, Promise<void>>();

  constructor(private readonly deps: FollowerDeps & Deps<'temporal' | 'podTimes'>) {
    this.followers = new LogFollowers(deps);
  }

  /** Never rejects. A signal that fails is sent when the attempt is next observed. */
  report(observed: ObservedAttempt): Promise<void> {
    this.deps.podTimes?.note(observed);
    const name = attemptName(observed);
    const report = (this.lastReports.get(name) ?? Promise.resolve())
      .then(() => this.signalIfChanged(name, observed))
      .catch((error: unknown) => {
        this.deps.log.warn(
          { task_id: observed.taskId, error: describeError(error) },
          "Could not report an agent's state",
        );
      })
      .finally(() => this.lastReports.get(name) === report && this.lastReports.delete(name));
    this.lastReports.set(name, report);
    return report;
  }

  /** The attempts for which this observer holds any state. */
  names(): string[] {
    return [...new Set([...this.lastSignalled.keys(), ...this.unsentEndings.keys(), ...this.followers.names()])];
  }

  forget(name: string): void {
    this.lastSignalled.delete(name);
    this.unsentEndings.delete(name);
    this.followers.close(name);
  }

  private async signalIfChanged(name: string, observed: ObservedAttempt): Promise<void> {
    const { db, temporal } = this.deps;
    const observation = this.unsentEndings.get(name) ?? observationToSignal(observed);
    const key = keyOfObservation(observation);
    const lastKey = this.lastSignalled.get(name) ?? INITIAL_KEY;
    if (key === lastKey || lastKey === 'ended') return;
    if (observation.state === 'ended') this.unsentEndings.set(name, observation);
    if (observation.state === 'running') this.followers.ensure(observed);
    const workflow = await findWorkflowOfOpenAttempt(db, observed);
    if (workflow) {
      // Every worker sees the same pod. Their signals have the same identity, so Temporal delivers only one.
      const identity = `${name}/${observation.state === 'pending' ? observed.version : observation.state}`;
      await signalOnce(temporal, workflow, {
        name: SIGNALS.observed,
        identity,
        args: [observation, { attempt: observed.attempt }],
      });
    }
    this.lastSignalled.set(name, key);
    this.unsentEndings.delete(name);
  }
}
