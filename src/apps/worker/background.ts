import type { AllDeps } from '../../features/deps.js';
import { LateCleanUps } from '../../features/execution/late-clean-ups.js';
import { Observer } from '../../features/execution/observer.js';
import { exportLastTraces } from '../../features/traces/export.js';
import { removeWorker } from '../../features/workers/store.js';
import { periodicJobs, type WorkerParts } from './jobs.js';
import { runJobs } from './run-jobs.js';

/** A worker's work outside workflows, until the signal aborts: a watch on each runtime, and the periodic jobs. */
export async function runBackgroundWork(
  deps: AllDeps,
  parts: Omit<WorkerParts, 'observer' | 'cleanUps'>,
  signal: AbortSignal,
): Promise<void> {
  const observer = new Observer(deps);
  const cleanUps = new LateCleanUps(deps, signal);
  const watches = Object.values(deps.runtimes).map((runtime) =>
    runtime.watch((observation) => void observer.report(observation), signal),
  );
  await Promise.all([...watches, runJobs(deps, periodicJobs(deps, { ...parts, observer, cleanUps }, signal), signal)]);

  for (const name of observer.names()) observer.forget(name);
  await Promise.all([cleanUps.settled(), exportLastTraces(deps)]);
  // If the database is down, the row expires by itself.
  await removeWorker(deps.db, deps.workerId).catch(() => undefined);
}
