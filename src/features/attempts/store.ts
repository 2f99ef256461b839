import type { Updateable } from 'kysely';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { notification } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import { keyOf } from './store/lookups.js';

export { findAttempt, keyOf } from './store/lookups.js'; // TEMP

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
