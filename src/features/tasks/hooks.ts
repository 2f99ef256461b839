import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

export type TaskChange =
  | { type: 'running' | 'ended' }
  | { type: 'needs_input'; questionId: string; text: string }
  | { type: 'low_confidence'; text: string };

/** How higher features take part in a task's transactions, without being imported. The entry point supplies them. */
export interface TaskHooks {
  /** Runs once for each change, in the transaction that stores it, with the task's row after the change. */
  onTaskChange: (transaction: Db, task: TaskRow, change: TaskChange) => Promise<void>;
}
