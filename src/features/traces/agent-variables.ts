import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { Deps } from '../deps.js';
import { spanIdOf, traceOriginOf } from './ids.js';

/**
 * The trace context for an attempt's programs. It names the attempt's span, which is exported even if the runner dies
 * without a word. While tracing is off, it is the caller's own.
 */
export function traceVariables({ tracer }: Deps<'tracer'>, task: TaskRow, attempt: number): Record<string, string> {
  const context = tracer?.contextFor(traceOriginOf(task), spanIdOf(task, `attempt ${attempt}`)) ?? task.trace_context;
  if (!context) return {};
  return { TRACEPARENT: context.traceparent, ...(context.tracestate && { TRACESTATE: context.tracestate }) };
}
