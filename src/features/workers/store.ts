// The `workers` table: one row for each worker, renewed by its heartbeat.
import type { SelectQueryBuilder } from 'kysely';
import type { Db, Tables } from '../../platform/db/schema.js';

export async function recordHeartbeat(
  db: Db,
  workerId: string,
  { aliveUntil, runtimeError }: { aliveUntil: Date; runtimeError: string | null },
): Promise<void> {
  const values = { alive_until: aliveUntil, runtime_error: runtimeError };
  await db
    .insertInto('workers')
    .values({ worker_id: workerId, ...values })
    .onConflict((conflict) => conflict.column('worker_id').doUpdateSet(values))
    .execute();
}

/** A subquery, for statements that must check and act in one step. */
export function liveWorkerIds(db: Db): SelectQueryBuilder<Tables, 'workers', { worker_id: string }> {
  return db.selectFrom('workers').select('worker_id').where('alive_until', '>', new Date());
}

export async function findAliveUntil(db: Db, workerId: string): Promise<Date | undefined> {
  const worker = db.selectFrom('workers').select('alive_until').where('worker_id', '=', workerId);
  return (await worker.executeTakeFirst())?.alive_until;
}

export function listLiveWorkers(db: Db): Promise<{ worker_id: string; runtime_error: string | null }[]> {
  return liveWorkerIds(db).select('runtime_error').execute();
}

export async function deleteWorkersDeadSince(db: Db, time: Date): Promise<void> {
  await db.deleteFrom('workers').where('alive_until', '<', time).execute();
}

export async function removeWorker(db: Db, workerId: string): Promise<void> {
  await db.deleteFrom('workers').where('worker_id', '=', workerId).execute();
}
