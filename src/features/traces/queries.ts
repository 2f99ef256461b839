// Reads `tasks` and `attempts`.
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

const COLUMNS = [
  'task_id',
  'attempt',
  'launched',
  'launched_at',
  'started_at',
  'completed_at',
  'reason',
  'exit_code',
  'warm_start',
  'pod_times',
  'phase_marks',
  'parked',
  'answered_at',
] as const;

export type TracedAttempt = Pick<AttemptRow, (typeof COLUMNS)[number]>;

export function listTracedAttempts(db: Db, taskIds: string[]): Promise<TracedAttempt[]> {
  return db.selectFrom('attempts').select(COLUMNS).where('task_id', 'in', taskIds).orderBy('attempt').execute();
}

export function listEndedTasks(db: Db, taskIds: string[]): Promise<TaskRow[]> {
  return db.selectFrom('tasks').selectAll().where('task_id', 'in', taskIds).where('ended_at', 'is not', null).execute();
}
