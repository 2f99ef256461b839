import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { specOf } from './spec.js';

/**
 * What recovery needs, beyond the plan, to take charge of a running agent whose task the database has lost.
 * Frozen: histories hold it, so it has no text, variables or URLs with secrets either.
 */
export interface TaskSnapshot extends Pick<TaskRow, 'seq' | 'session_id' | 'created_by' | 'priority'> {
  spec: Pick<TaskSpec, 'runtime' | 'namespace' | 'runnerType' | 'secrets' | 'services' | 'repo'>;
}

export function snapshotOf(task: TaskRow): TaskSnapshot {
  const { seq, session_id, created_by, priority } = task;
  const { runtime, namespace, runnerType, secrets, services, repo } = specOf(task);
  return { seq, session_id, created_by, priority, spec: { runtime, namespace, runnerType, secrets, services, repo } };
}
