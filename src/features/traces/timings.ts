import { PHASES } from '../../contract/api/phases.js';
import type { PhaseTiming, TaskTimings } from '../../contract/api/timings.js';
import type { Deps } from '../deps.js';
import { requireTask } from '../tasks/store/reads.js';
import { traceOriginOf } from './ids.js';
import { listTracedAttempts } from './queries.js';
import { timelineOf, type Interval } from './timeline.js';

function toPhaseTiming({ phase, attempt, start, end, isOpen }: Interval): PhaseTiming {
  const [started_at, ended_at] = [new Date(start).toISOString(), isOpen ? null : new Date(end).toISOString()];
  return { phase, attempt, started_at, ended_at, seconds: (end - start) / 1000 };
}

function totalsOf(timeline: Interval[]): TaskTimings['totals'] {
  const totals: TaskTimings['totals'] = {};
  for (const phase of PHASES) {
    const own = timeline.filter((interval) => interval.phase === phase);
    if (own.length > 0) totals[phase] = own.reduce((sum, { start, end }) => sum + end - start, 0) / 1000;
  }
  return totals;
}

export async function readTimings({ db, settings }: Deps<'db' | 'settings'>, taskId: string): Promise<TaskTimings> {
  // Both are read from one snapshot, because an ended attempt of an active task means that a retry is waiting.
  const { task, timeline } = await db
    .transaction()
    .setIsolationLevel('repeatable read')
    .execute(async (snapshot) => {
      const task = await requireTask(snapshot, taskId);
      return { task, timeline: timelineOf(task, await listTracedAttempts(snapshot, [task.task_id])) };
    });
  const { traceId, caller } = traceOriginOf(task);
  return {
    task_id: task.task_id,
    trace_id: caller || (settings.tracing && task.spec) ? traceId : null,
    phases: timeline.map(toPhaseTiming),
    totals: totalsOf(timeline),
  };
}
