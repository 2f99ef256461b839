import { sql } from 'kysely';
import type { Db, Tables } from '../../platform/db/schema.js';

type QueueLimits = Pick<Tables['queue_limits'], 'role' | 'max_concurrent' | 'max_queued'>;

const PAUSE_ROLE = 'pause';

export async function saveQueueLimits(db: Db, { role, ...limits }: QueueLimits): Promise<void> {
  await db
    .insertInto('queue_limits')
    .values({ role, ...limits })
    .onConflict((conflict) => conflict.column('role').doUpdateSet(limits))
    .execute();
}

/** A pause that is already stored stays as it is, unless this one has a reason. */
export async function savePause(db: Db, { by, reason }: { by: string; reason: string | null }): Promise<void> {
  const pause = { paused_at: new Date(), paused_by: by, pause_reason: reason };
  await db
    .insertInto('queue_limits')
    .values({ role: PAUSE_ROLE, max_concurrent: 0, ...pause })
    .onConflict((conflict) => (reason ? conflict.column('role').doUpdateSet(pause) : conflict.doNothing()))
    .execute();
}

/** Returns whether the queue was paused. */
export async function deletePause(db: Db): Promise<boolean> {
  const deleted = await db.deleteFrom('queue_limits').where('role', '=', PAUSE_ROLE).returning('role').execute();
  return deleted.length > 0;
}

export async function isQueuePaused(db: Db): Promise<boolean> {
  const pause = await db.selectFrom('queue_limits').select('role').where('role', '=', PAUSE_ROLE).executeTakeFirst();
  return pause !== undefined;
}

/** If `attempt` returns false, this undoes it, which also releases the locks that it took. */
export async function tryInSavepoint(transaction: Db, attempt: () => Promise<boolean>): Promise<boolean> {
  await sql`savepoint lane`.execute(transaction);
  const succeeded = await attempt();
  if (!succeeded) await sql`rollback to savepoint lane`.execute(transaction);
  return succeeded;
}
