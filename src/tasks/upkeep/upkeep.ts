import { describeError } from '../../contract/errors.js';
import { forgetOldRequests } from '../../db/rate-limit.js';
import { pause } from '../../system/timing.js';
import type { WorkerServices } from '../services.js';
import { doChores } from './chores.js';
import { Reporter } from './reporter.js';
import { LateCleanUps, sweepExpired } from './sweep-ended.js';
import { sweepRuntimes } from './sweep-runtimes.js';
import { sweepClosedWorkflows, sweepUndelivered } from './sweep-workflows.js';

const HEARTBEAT_MS = 3000;
const MISSED_HEARTBEATS = 3;
/** Listing pods costs by their number, so the list is made less often as they grow in number, and its cost stays level. */
export const ATTEMPTS_PER_SWEEP = 500;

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
  const { db, settings, workerId } = services;
  const reporter = new Reporter(services);
  const cleanUps = new LateCleanUps(services, signal);
  let runtimeError: string | null = null;
  let closedSince = new Date(Date.now() - 86_400_000);

  const compareRuntimes = async (): Promise<void> => {
    const open = await sweepRuntimes(services, reporter, (error) => (runtimeError = error));
    await pause(Math.floor(open / ATTEMPTS_PER_SWEEP) * settings.sweepSeconds * 1000, signal);
  };
  const lookForTerminated = async (): Promise<void> => {
    const now = new Date();
    await sweepClosedWorkflows(services, closedSince);
    closedSince = now;
    await cleanUps.sweep();
  };
  const removeExpired = async (): Promise<void> => {
    await forgetOldRequests(db);
    await db
      .deleteFrom('workers')
      .where('alive_until', '<', new Date(Date.now() - 3_600_000))
      .execute();
    await sweepExpired(services);
  };
  await Promise.all([
    ...Object.values(services.runtimes).map((runtime) =>
      runtime.watch((sighting) => void reporter.report(sighting), signal),
    ),
    doChores(services, signal, [
      {
        what: 'record that this worker is alive',
        everyMs: HEARTBEAT_MS,
        work: () => heartbeat(services, runtimeError),
      },
      { what: 'compare the runtimes with the records', work: compareRuntimes },
      { what: 'deliver starts, cancels and slots', work: () => sweepUndelivered(services) },
      { what: 'look for terminated workflows', work: lookForTerminated },
      { what: 'remove what has expired', work: removeExpired },
    ]),
  ]);
  for (const name of reporter.names()) reporter.forget(name);
  await cleanUps.settled();
  await db
    .deleteFrom('workers')
    .where('worker_id', '=', workerId)
    .execute()
    .catch(() => undefined);
}
