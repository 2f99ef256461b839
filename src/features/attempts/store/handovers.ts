// What passes from a parked attempt to the one that continues it.
import type { Handover } from '../../../contract/runner/handover.js';
import type { AttemptRef } from '../../../contract/workflow/progress.js';
import type { Db } from '../../../platform/db/schema.js';
import { keyOf } from './lookups.js';

export async function recordHandover(db: Db, ref: AttemptRef, handover: Handover): Promise<void> {
  await db
    .updateTable('attempts')
    .set({ handover: JSON.stringify(handover) })
    .where((where) => where.and(keyOf(ref)))
    .execute();
}

export async function recordAnswerTime(db: Db, ref: AttemptRef): Promise<void> {
  await db
    .updateTable('attempts')
    .set({ answered_at: new Date() })
    .where((where) => where.and(keyOf(ref)))
    .execute();
}

/** The handover that this attempt is to take up, if any. It outlasts an attempt that was lost before it saved anything. */
export async function findEarlierHandover(db: Db, { taskId, attempt }: AttemptRef): Promise<Handover | undefined> {
  const row = await db
    .selectFrom('attempts')
    .select('handover')
    .where('task_id', '=', taskId)
    .where('attempt', '<', attempt)
    .where('parking', '=', true)
    .orderBy('attempt', 'desc')
    .limit(1)
    .executeTakeFirst();
  return row?.handover ?? undefined;
}

export async function clearEarlierHandovers(db: Db, { taskId, attempt }: AttemptRef): Promise<void> {
  if (attempt === 1) return;
  await db
    .updateTable('attempts')
    .set({ handover: null })
    .where('task_id', '=', taskId)
    .where('attempt', '<', attempt)
    .where('handover', 'is not', null)
    .execute();
}
