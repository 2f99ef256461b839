// An ended task as a trace. Attributes hold ids, codes and figures, and never text from a request or from an agent.
import { statusFor, type Reason } from '../../contract/api/statuses.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { SpanTree, Trace } from '../../platform/telemetry/tracer.js';
import { spanIdOf, traceOriginOf } from './ids.js';
import type { TracedAttempt } from './queries.js';
import { timelineOf } from './timeline.js';

/** A cancellation is no failure. */
function errorFor(reason: Reason | null): string | undefined {
  return reason && ['failed', 'timed_out'].includes(statusFor(reason)) ? reason : undefined;
}

function attemptSpan(task: TaskRow, row: TracedAttempt, phases: SpanTree[]): SpanTree {
  const start = phases[0]?.start ?? row.launched_at;
  const end = Math.max(...[start, phases.at(-1)?.end, row.completed_at].map((time) => time?.getTime() ?? 0));
  return {
    name: 'attempt',
    spanId: spanIdOf(task, `attempt ${row.attempt}`),
    start,
    end: new Date(end),
    attributes: {
      'longhaul.task.id': task.task_id,
      'longhaul.attempt': row.attempt,
      'longhaul.reason': row.reason ?? undefined,
      'longhaul.exit_code': row.exit_code ?? undefined,
      'longhaul.warm_start': row.warm_start,
    },
    error: errorFor(row.reason),
    children: phases,
  };
}

export function traceOf(task: TaskRow, attempts: TracedAttempt[]): Trace {
  const phases = timelineOf(task, attempts).map(({ phase, attempt, start, end }, index): SpanTree => ({
    name: phase,
    spanId: spanIdOf(task, `phase ${index}`),
    start: new Date(start),
    end: new Date(end),
    attributes: { 'longhaul.task.id': task.task_id, 'longhaul.attempt': attempt },
    children: [],
  }));
  const phasesOf = (row: TracedAttempt): SpanTree[] =>
    phases.filter(({ name, attributes }) => name !== 'queue' && attributes['longhaul.attempt'] === row.attempt);
  const root: SpanTree = {
    name: 'task',
    spanId: spanIdOf(task, 'task'),
    start: task.created_at,
    end: task.completed_at ?? task.created_at,
    attributes: {
      'longhaul.task.id': task.task_id,
      'longhaul.session.id': task.session_id ?? undefined,
      'longhaul.agent': task.agent ?? undefined,
      'longhaul.runtime': task.spec?.runtime,
      'longhaul.status': task.status,
      'longhaul.reason': task.reason ?? undefined,
      'longhaul.tokens_used': task.tokens_used ?? undefined,
      'longhaul.cost_usd': task.cost_usd ?? undefined,
      'temporal.workflow.id': task.workflow_id,
      'temporal.run.id': task.run_id ?? undefined,
    },
    error: errorFor(task.reason),
    children: [
      ...phases.filter(({ name }) => name === 'queue'),
      ...attempts.map((row) => attemptSpan(task, row, phasesOf(row))),
    ],
  };
  return { ...traceOriginOf(task), root };
}
