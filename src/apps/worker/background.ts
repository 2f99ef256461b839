import { LateCleanUps } from '../../features/execution/late-clean-ups.js';
import { Observer } from '../../features/execution/observer.js';
import type { WorkerServices } from '../../features/services.js';
import { removeWorker } from '../../features/workers/store.js';
import { periodicJobs } from './jobs.js';
import { runJobs } from './run-jobs.js';

/** A worker's work outside workflows, until the signal aborts: a watch on each runtime, and the periodic jobs. */
export async function runBackgroundWork(services: WorkerServices, signal: AbortSignal): Promise<void> {
  const observer = new Observer(services);
  const cleanUps = new LateCleanUps(services, signal);
  const watches = Object.values(services.runtimes).map((runtime) =>
    runtime.watch((observation) => void observer.report(observation), signal),
  );
  await Promise.all([...watches, runJobs(services, periodicJobs(services, { observer, cleanUps }, signal), signal)]);

  for (const name of observer.names()) observer.forget(name);
  await cleanUps.settled();
  // If the database is down, the row expires by itself.
  await removeWorker(services.db, services.workerId).catch(() => undefined);
}
