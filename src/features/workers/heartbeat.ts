import { describeError } from '../../lib/errors.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import { deleteWorkersDeadSince, findAliveUntil, recordHeartbeat } from './store.js';

export const HEARTBEAT_MS = 3000;

/** A worker counts as dead once it has missed this many heartbeats. */
const MAX_MISSED_HEARTBEATS = 3;
const ALIVE_MS = MAX_MISSED_HEARTBEATS * HEARTBEAT_MS;
const DEAD_WORKER_RETENTION_MS = 3_600_000;

/** Never rejects: the next heartbeat makes up for one that fails. */
export async function heartbeat(
  { db, log, workerId }: Deps<'db' | 'log' | 'workerId'>,
  runtimeError: string | null,
): Promise<void> {
  const aliveUntil = new Date(Date.now() + ALIVE_MS);
  await recordHeartbeat(db, workerId, { aliveUntil, runtimeError }).catch((error: unknown) =>
    log.warn({ error: describeError(error) }, 'Could not record that this worker is alive'),
  );
}

/** Whether the worker has sent no heartbeat for this long, or has stopped. */
export async function isSilent(db: Db, workerId: string, milliseconds: number): Promise<boolean> {
  const aliveUntil = await findAliveUntil(db, workerId);
  return !aliveUntil || aliveUntil.getTime() - ALIVE_MS < Date.now() - milliseconds;
}

export function removeDeadWorkers(db: Db): Promise<void> {
  return deleteWorkersDeadSince(db, new Date(Date.now() - DEAD_WORKER_RETENTION_MS));
}
