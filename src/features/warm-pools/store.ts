import type { AttemptRef } from '../../contract/workflow/progress.js';
import type { Db, WarmPodRow } from '../../platform/db/schema.js';
import { keyOf } from '../attempts/store.js';

/** The warm pod that was offered this attempt. */
export function findWarmPod(db: Db, ref: AttemptRef): Promise<WarmPodRow | undefined> {
  return db
    .selectFrom('warm_pods')
    .selectAll()
    .where((where) => where.and(keyOf(ref)))
    .executeTakeFirst();
}

export async function deleteWarmPod(db: Db, name: string): Promise<void> {
  await db.deleteFrom('warm_pods').where('name', '=', name).execute();
}
