import type { TaskRecord } from '../../contract/api/record.js';
import { SIGNALS } from '../../contract/workflow/names.js';
import type { Observation, SignalOrigin, TaskPlan } from '../../contract/workflow/progress.js';
import type { RunHistory } from '../../platform/temporal/history.js';
import type { Admission } from '../submission/admit.js';
import type { TaskSnapshot } from '../tasks/snapshot.js';

/** What a run's history says of its task. Each activity writes the database first, so the database should know more. */
export interface RunFacts {
  startedAt: Date;
  plan: TaskPlan;
  /** Absent in the histories of 0.1. */
  snapshot?: TaskSnapshot;
  /** The run took the task over after a reset. */
  tookOver: boolean;
  briefKey?: string;
  /** The latest attempt that was launched, or 0. */
  attempt: number;
  launchedAt?: Date;
  /** When that attempt began to run. */
  runningSince?: Date;
  /** Present if that attempt was parked, and the task has yet to go on or end. */
  parking?: 'open' | 'answered';
  /** Present once the task has ended. */
  record?: TaskRecord;
}

/** Undefined unless the run has admitted a task to carry out. */
export function factsOf({ startedAt, entries }: RunHistory): RunFacts | undefined {
  const resultOf = (activity: string): unknown => entries.find(({ name }) => name === activity)?.values[0];
  const admission = resultOf('admitTask') as Admission | undefined;
  if (!admission || !('plan' in admission)) return undefined;

  let current = (admission.plan.pastAttempts ?? 0) + 1;
  let launch: Pick<RunFacts, 'attempt' | 'launchedAt'> = { attempt: current - 1 };
  let [parked, answered] = [-1, -1];
  const starts = new Map<number, Date>();
  for (const { name, values, at } of entries) {
    if (name === 'parkTask') parked = current;
    if (name === SIGNALS.answered) answered = (values[0] as SignalOrigin | undefined)?.attempt ?? answered;
    if (name === 'recordAttempt' || name === 'parkTask') current++;
    // A launch that has a result has only asked for a delay.
    if (name === 'launchAgent' && !values[0]) launch = { attempt: current, launchedAt: at };
    const seenRunning = name === SIGNALS.observed && (values[0] as Observation | undefined)?.state === 'running';
    if (name === SIGNALS.checkIn || seenRunning)
      starts.set((values.at(-1) as SignalOrigin | undefined)?.attempt ?? current, at);
  }
  const record = resultOf('recordEnding') as TaskRecord | undefined;
  return {
    startedAt,
    ...admission,
    tookOver: resultOf('takeOverAfterReset') !== undefined,
    briefKey: resultOf('assembleBrief') as string | undefined,
    ...launch,
    runningSince: starts.get(launch.attempt),
    ...(parked === launch.attempt && !record && { parking: answered === parked ? 'answered' : 'open' }),
    record,
  };
}
