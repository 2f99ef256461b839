// Works out where a task's time went. Nothing here reads or writes the database.
import type { Phase } from '../../contract/api/phases.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

export type TimedTask = Pick<TaskRow, 'spec' | 'created_at' | 'completed_at'>;
export type TimedAttempt = Pick<
  AttemptRow,
  'attempt' | 'launched' | 'launched_at' | 'started_at' | 'completed_at' | 'reason' | 'pod_times' | 'phase_marks'
> &
  Partial<Pick<AttemptRow, 'parked' | 'answered_at'>>;

/** Times are epoch milliseconds. */
export interface Interval {
  phase: Phase;
  attempt: number;
  start: number;
  end: number;
  /** The phase goes on, and `end` is the present. */
  isOpen: boolean;
}

/** A phase lasts until the next mark. */
type Mark = [phase: Phase | 'end', at: number];

/** From the launch until the runner or the program runs. Without a pod's times, it cannot be divided. */
function launchMarks({ launched_at, started_at, pod_times }: TimedAttempt): Mark[] {
  const launchedAt = launched_at.getTime();
  if (!pod_times?.scheduledAt) return [[pod_times && !started_at ? 'scheduling' : 'start', launchedAt]];
  return [
    ['scheduling', launchedAt],
    ['pull', pod_times.scheduledAt],
  ];
}

function workMarks({ started_at, pod_times, phase_marks }: TimedAttempt, usesRunner: boolean): Mark[] {
  if (usesRunner && phase_marks) return phase_marks;
  const marks: Mark[] = [];
  // A runner whose container runs may still be unable to check in.
  if (usesRunner && pod_times?.runningAt) marks.push(['start', pod_times.runningAt]);
  if (started_at) marks.push([usesRunner ? 'run' : 'agent', started_at.getTime()]);
  return marks;
}

/** An attempt also exists while its launch waits for a quota or for its turn. */
function hasLeftQueue({ launched, started_at, pod_times }: TimedAttempt): boolean {
  return launched || started_at !== null || pod_times !== null;
}

/** The marks come from several clocks and from the runner, so each is forced into order and between `from` and `to`. */
function toIntervals(marks: Mark[], attempt: number, from: number, to: number, isOpen: boolean): Interval[] {
  const intervals: Interval[] = [];
  let start = from;
  for (const [index, [phase]] of marks.entries()) {
    const next = marks[index + 1];
    const end = Math.max(start, Math.min(next?.[1] ?? to, to));
    const interval = { attempt, start, end, isOpen: isOpen && !next };
    start = end;
    if (phase === 'end' || (interval.start === end && !interval.isOpen)) continue;
    const last = intervals.at(-1);
    if (last?.phase === phase && last.end === interval.start) Object.assign(last, { end, isOpen: interval.isOpen });
    else intervals.push({ phase, ...interval });
  }
  return intervals;
}

/** The task's phases in order. `attempts` must be in order too. */
export function timelineOf(task: TimedTask, attempts: TimedAttempt[], now = Date.now()): Interval[] {
  if (!task.spec) return [];
  const usesRunner = task.spec.runnerType !== undefined;
  const isActive = task.completed_at === null;
  const taskEnd = task.completed_at?.getTime() ?? now;
  const intervals: Interval[] = [];
  let from = task.created_at.getTime();

  for (const [index, row] of attempts.entries()) {
    const marks: Mark[] = [['queue', from]];
    if (hasLeftQueue(row)) marks.push(...launchMarks(row), ...workMarks(row, usesRunner));
    // An attempt that is being stopped has a `completed_at` already, which its ending then replaces.
    const endedAt = (row.reason || row.parked ? row.completed_at : null) ?? attempts[index + 1]?.launched_at;
    const to = Math.max(from, Math.min(endedAt?.getTime() ?? taskEnd, taskEnd));
    intervals.push(...toIntervals(marks, row.attempt, from, to, isActive && !endedAt));
    if (!endedAt) return intervals;
    from = to;
    if (!row.parked) continue;
    const parkedUntil = row.answered_at ?? attempts[index + 1]?.launched_at;
    from = Math.max(to, Math.min(parkedUntil?.getTime() ?? taskEnd, taskEnd));
    intervals.push(...toIntervals([['parked', to]], row.attempt, to, from, isActive && !parkedUntil));
    if (!parkedUntil) return intervals;
  }
  const nextAttempt = (attempts.at(-1)?.attempt ?? 0) + 1;
  return [...intervals, ...toIntervals([['queue', from]], nextAttempt, from, taskEnd, isActive)];
}
