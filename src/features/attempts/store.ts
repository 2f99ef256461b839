import type { Updateable } from 'kysely';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { notification } from '../../platform/db/database.js';
import type { AttemptRow, Db, Tables } from '../../platform/db/schema.js';

/** The key of an attempt's row, for `where.and`. */
export function keyOf({ taskId, attempt }: AttemptRef): { task_id: string; attempt: number } {
  return { task_id: taskId, attempt };
}

export function findAttempt(db: Db, ref: AttemptRef): Promise<AttemptRow | undefined> {
  return db
    .selectFrom('attempts')
    .selectAll()
    .where((where) => where.and(keyOf(ref)))
    .executeTakeFirst();
}

export async function updateAttempt(
  db: Db,
  ref: AttemptRef,
  values: Updateable<Tables['attempts']>,
  { announced = false } = {},
): Promise<void> {
  await db
    .updateTable('attempts')
    .set(values)
    .where((where) => where.and(keyOf(ref)))
    .$if(announced, (query) => query.returning(notification(ref.taskId)))
    .execute();
}
