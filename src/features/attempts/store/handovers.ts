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

/**
 * The handover that this attempt is to take up, if any. It outlasts an attempt that was lost before it saved anything.
 * `wasGiven` says whether such an attempt got as far as its check-in, which gave it the handover.
 */
export async function findEarlierHandover(
  db: Db,
  { taskId, attempt }: AttemptRef,
): Promise<{ handover: Handover; wasGiven: boolean } | undefined> {
  const latest = await db
    .selectFrom('attempts')
    .select(['parking', 'handover', 'capabilities'])
    .where('task_id', '=', taskId)
    .where('attempt', '<', attempt)
    .orderBy('attempt', 'desc')
    .execute();
  const index = latest.findIndex(({ parking }) => parking);
  const handover = latest[index]?.handover;
  if (!handover) return undefined;
  return { handover, wasGiven: latest.slice(0, index).some(({ capabilities }) => capabilities !== null) };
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
