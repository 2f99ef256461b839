// A task's spans are exported only after it ends, but its agent needs a parent at its launch, perhaps from another
// worker. So all ids derive from the task. Frozen: running agents have them.
import { sha256 } from '../../lib/hashing.js';
import { spanIdentityOf } from '../../lib/trace-context.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { TraceOrigin } from '../../platform/telemetry/tracer.js';

/** The time of creation tells a task from a deleted one with the same id. */
function hashOf({ task_id, created_at }: TaskRow, name: string): string {
  return sha256(`${task_id}/${created_at.getTime()}/${name}`);
}

export function traceOriginOf(task: TaskRow): TraceOrigin {
  const caller = task.trace_context ?? undefined;
  return { caller, traceId: caller ? spanIdentityOf(caller).traceId : hashOf(task, 'trace').slice(0, 32) };
}

export function spanIdOf(task: TaskRow, span: 'task' | `${'attempt' | 'phase'} ${number}`): string {
  return hashOf(task, span).slice(0, 16);
}
