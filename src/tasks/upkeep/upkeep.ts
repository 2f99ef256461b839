import { describeError } from '../../contract/errors.js';
import { forgetOldRequests } from '../../db/rate-limit.js';
import { pause } from '../../system/timing.js';
import type { WorkerServices } from '../services.js';
import { Reporter } from './reporter.js';
import { LateCleanUps, sweepExpired } from './sweep-ended.js';
import { sweepRuntimes } from './sweep-runtimes.js';
import { sweepClosedWorkflows, sweepUndelivered } from './sweep-workflows.js';

const HEARTBEAT_MS = 3000;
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

/** A worker's work outside workflows: one watch for each runtime, and the sweeps that repair what anything missed. */
export async function runUpkeep(services: WorkerServices, signal: AbortSignal): Promise<void> {
  const { db, log, settings, workerId } = services;
  const reporter = new Reporter(services);
  const cleanUps = new LateCleanUps(services, signal);
  const sweepMs = settings.sweepSeconds * 1000;
  let runtimeError: string | null = null;
  let closedSince = new Date(Date.now() - 86_400_000);

  // Each has its own loop, so that one part being down delays no other.
  const every = async (milliseconds: number, what: string, work: () => Promise<unknown>): Promise<void> => {
    while (!signal.aborted) {
      await work().catch(
        (error: unknown) => signal.aborted || log.warn({ error: describeError(error) }, `Could not ${what}`),
      );
      await pause(milliseconds, signal);
    }
  };
  await Promise.all([
    ...Object.values(services.runtimes).map((runtime) =>
      runtime.watch((sighting) => void reporter.report(sighting), signal),
    ),
    every(HEARTBEAT_MS, 'record that this worker is alive', () => heartbeat(services, runtimeError)),
    every(sweepMs, 'compare the runtimes with the records', () =>
      sweepRuntimes(services, reporter, (error) => (runtimeError = error)),
    ),
    every(sweepMs, 'deliver starts, cancels and slots', () => sweepUndelivered(services)),
    every(sweepMs, 'look for terminated workflows', async () => {
      const now = new Date();
      await sweepClosedWorkflows(services, closedSince);
      closedSince = now;
      await cleanUps.sweep();
    }),
    every(sweepMs, 'remove what has expired', async () => {
      await forgetOldRequests(db);
      await db
        .deleteFrom('workers')
        .where('alive_until', '<', new Date(Date.now() - 3_600_000))
        .execute();
      await sweepExpired(services);
    }),
  ]);
  for (const name of reporter.names()) reporter.forget(name);
  await cleanUps.settled();
  await db
    .deleteFrom('workers')
    .where('worker_id', '=', workerId)
    .execute()
    .catch(() => undefined);
}
