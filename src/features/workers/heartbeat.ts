import { describeError } from '../../lib/errors.js';
import type { Db } from '../../platform/db/schema.js';
import type { WorkerServices } from '../services.js';

export const HEARTBEAT_MS = 3000;

const MISSED_HEARTBEATS = 3;

/** Never rejects: the next beat makes up for one that fails. */
export async function heartbeat({ db, log, workerId }: WorkerServices, runtimeError: string | null): Promise<void> {
  const values = { alive_until: new Date(Date.now() + MISSED_HEARTBEATS * HEARTBEAT_MS), runtime_error: runtimeError };
  await db
    .insertInto('workers')
    .values({ worker_id: workerId, ...values })
    .onConflict((clash) => clash.column('worker_id').doUpdateSet(values))
    .execute()
    .catch((error: unknown) => log.warn({ error: describeError(error) }, 'Could not record that this worker is alive'));
}

export async function removeDeadWorkers(db: Db): Promise<void> {
  await db
    .deleteFrom('workers')
    .where('alive_until', '<', new Date(Date.now() - 3_600_000))
    .execute();
}

export async function removeWorker(db: Db, workerId: string): Promise<void> {
  await db.deleteFrom('workers').where('worker_id', '=', workerId).execute();
}
