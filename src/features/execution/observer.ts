import { SIGNALS } from '../../contract/workflow/names.js';
import type { Observation } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { attemptName, type ObservedAttempt } from '../../platform/runtimes/runtime.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import { LogFollowers } from '../logs/followers.js';
import type { WorkerServices } from '../services.js';

/** The runner's check-in says when it runs, so its container starting is no news. */
function newsIn({ observation, usesRunner }: ObservedAttempt): Observation {
  return usesRunner && observation.state === 'running' ? { state: 'pending' } : observation;
}

const NO_NEWS = JSON.stringify({ state: 'pending' });

/** Signals what the runtimes see to the workflows, each change once and in order. */
export class Observer {
  readonly followers: LogFollowers;
  private readonly told = new Map<string, string>();
  /** Endings that are not yet told. Once its pod is gone, nothing else knows why an attempt ended. */
  private readonly untold = new Map<string, Observation>();
  private readonly turns = new Map<string, Promise<void>>();

  constructor(private readonly services: WorkerServices) {
    this.followers = new LogFollowers(services);
  }

  /** Never rejects: what could not be told is told when it is seen again. */
  report(sighting: ObservedAttempt): Promise<void> {
    const name = attemptName(sighting);
    const turn = (this.turns.get(name) ?? Promise.resolve())
      .then(() => this.tell(name, sighting))
      .catch((error: unknown) => {
        this.services.log.warn(
          { task_id: sighting.taskId, error: describeError(error) },
          "Could not report an agent's state",
        );
      })
      .finally(() => this.turns.get(name) === turn && this.turns.delete(name));
    this.turns.set(name, turn);
    return turn;
  }

  /** The attempts of which anything is remembered. */
  names(): string[] {
    return [...new Set([...this.told.keys(), ...this.untold.keys(), ...this.followers.names()])];
  }

  forget(name: string): void {
    this.told.delete(name);
    this.untold.delete(name);
    this.followers.close(name);
  }

  private async tell(name: string, sighting: ObservedAttempt): Promise<void> {
    const { db, temporal } = this.services;
    const observation = this.untold.get(name) ?? newsIn(sighting);
    // Nothing after an attempt's first ending changes it.
    const news = observation.state === 'ended' ? 'ended' : JSON.stringify(observation);
    const told = this.told.get(name) ?? NO_NEWS;
    if (news === told || told === 'ended') return;
    if (observation.state === 'ended') this.untold.set(name, observation);
    if (observation.state === 'running') this.followers.ensure(sighting);
    const task = await db
      .selectFrom('tasks')
      .innerJoin('attempts', 'attempts.task_id', 'tasks.task_id')
      .select(['workflow_id', 'run_id'])
      .where('tasks.task_id', '=', sighting.taskId)
      .where('attempts.attempt', '=', sighting.attempt)
      .where('attempts.completed_at', 'is', null)
      .executeTakeFirst();
    if (task) {
      // Every worker sees the same pod; with the same identity their signals count once.
      const identity = `${name}/${observation.state === 'pending' ? sighting.version : observation.state}`;
      await signalOnce(temporal, task, {
        name: SIGNALS.observed,
        identity,
        args: [observation, { attempt: sighting.attempt }],
      });
    }
    this.told.set(name, news);
    this.untold.delete(name);
  }
}
