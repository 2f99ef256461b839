import type { AttemptRef } from '../../../contract/workflow/progress.js';
import type { Db } from '../../../platform/db/schema.js';
import type { AttemptRow } from '../../../platform/db/tables/attempts.js';

const SUMMARY_COLUMNS = [
  'task_id',
  'attempt',
  'reason',
  'error',
  'exit_code',
  'memory',
  'warm_start',
  'parked',
  'launched_at',
  'started_at',
  'completed_at',
  'warnings',
  'workspace',
  'model',
] as const;

/** What a task's record shows of an attempt. */
export type AttemptSummary = Pick<AttemptRow, (typeof SUMMARY_COLUMNS)[number]>;

/** The columns that name an attempt, in any table, for `where.and`. */
export function keyOf({ taskId, attempt }: AttemptRef): { task_id: string; attempt: number } {
  return { task_id: taskId, attempt };
}

/** The attempt that a row names. For a task's row, that is its latest attempt. */
export function refOf({ task_id, attempt }: { task_id: string; attempt: number }): AttemptRef {
  return { taskId: task_id, attempt };
}

export function findAttempt(db: Db, ref: AttemptRef): Promise<AttemptRow | undefined> {
  return db
    .selectFrom('attempts')
    .selectAll()
    .where((where) => where.and(keyOf(ref)))
    .executeTakeFirst();
}

/** The attempts of these tasks, ordered by number. */
export async function listAttemptSummaries(db: Db, taskIds: string[]): Promise<AttemptSummary[]> {
  if (taskIds.length === 0) return [];
  return db.selectFrom('attempts').select(SUMMARY_COLUMNS).where('task_id', 'in', taskIds).orderBy('attempt').execute();
}

/** The warnings of these tasks' attempts, ordered by number. */
export async function listAttemptWarnings(
  db: Db,
  taskIds: string[],
): Promise<Pick<AttemptRow, 'task_id' | 'warnings' | 'workspace'>[]> {
  if (taskIds.length === 0) return [];
  return db
    .selectFrom('attempts')
    .select(['task_id', 'warnings', 'workspace'])
    .where('task_id', 'in', taskIds)
    .orderBy('attempt')
    .execute();
}

export function listUncleanedAttempts(db: Db, taskId: string): Promise<AttemptRow[]> {
  return db.selectFrom('attempts').selectAll().where('task_id', '=', taskId).where('cleaned', '=', false).execute();
}

export async function hasEarlierAttemptStarted(db: Db, { taskId, attempt }: AttemptRef): Promise<boolean> {
  if (attempt === 1) return false;
  const earlier = await db
    .selectFrom('attempts')
    .select('attempt')
    .where('task_id', '=', taskId)
    .where('attempt', '<', attempt)
    .where('started_at', 'is not', null)
    .executeTakeFirst();
  return earlier !== undefined;
}
