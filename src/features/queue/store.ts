import { sql } from 'kysely';
import type { Db, Tables } from '../../platform/db/schema.js';

export async function saveQueueLimits(db: Db, { role, ...limits }: Tables['queue_limits']): Promise<void> {
  await db
    .insertInto('queue_limits')
    .values({ role, ...limits })
    .onConflict((conflict) => conflict.column('role').doUpdateSet(limits))
    .execute();
}

/** If `attempt` returns false, this undoes it, which also releases the locks that it took. */
export async function tryInSavepoint(transaction: Db, attempt: () => Promise<boolean>): Promise<boolean> {
  await sql`savepoint lane`.execute(transaction);
  const succeeded = await attempt();
  if (!succeeded) await sql`rollback to savepoint lane`.execute(transaction);
  return succeeded;
}
