import type { Check } from '../../contract/api/diagnoses.js';
import { describeError } from '../../lib/errors.js';
import { withTimeout } from '../../lib/timing.js';
import { pingDatabase } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { assertDiskHasRoom } from '../../platform/storage/disk.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import { checkTemporal } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import { withCure } from './cures.js';
import { listLiveWorkers } from './store.js';

const TIMEOUT_MS = 3000;

export type Health = Record<'database' | 'temporal' | 'store', Check> &
  Partial<Record<'notifications' | 'worker' | 'runtime' | 'disk', Check>>;

type HealthDeps = Deps<'db' | 'changes' | 'store' | 'temporal' | 'settings'>;

function runCheck(check: Promise<unknown>, explain = (error: string): string => error): Promise<Check> {
  return withTimeout(TIMEOUT_MS, check).then(
    () => ({ ok: true }),
    (error: unknown) => ({ ok: false, error: explain(describeError(error)) }),
  );
}

/** Only workers reach the runtimes, so each records its runtimes' health with its heartbeat. */
async function readRuntimeErrors(db: Db): Promise<(string | null)[]> {
  const workers = await listLiveWorkers(db);
  if (workers.length === 0) throw new Error('No worker is running; start one with `longhaul worker`.');
  return workers.map(({ runtime_error }) => runtime_error);
}

export async function checkHealth({ db, changes, temporal, store, settings }: HealthDeps): Promise<Health> {
  const errors = readRuntimeErrors(db);
  const checkRuntimes = async (): Promise<void> => {
    const error = (await errors.catch(() => [])).find(Boolean);
    if (error) throw new Error(error);
  };
  const explainTemporal = (error: string): string =>
    withCure('temporal', temporal.recentFailure ? `${error}: ${temporal.recentFailure}` : error);
  const [database, temporalCheck, storeCheck, worker, runtime] = await Promise.all([
    runCheck(pingDatabase(db)),
    runCheck(checkTemporal(temporal), explainTemporal),
    runCheck(store.check(), (error) => withCure('store', error)),
    runCheck(errors),
    runCheck(checkRuntimes()),
  ]);
  const notifications = changes.problem ? { ok: false, error: changes.problem } : { ok: true };
  // Without the database nothing is known about these, so they are left out rather than shown as down.
  const others = database.ok ? { notifications, worker, runtime } : {};
  const disk = settings.embedded && { disk: await runCheck(Promise.resolve(settings).then(assertDiskHasRoom)) };
  return { database, temporal: temporalCheck, store: storeCheck, ...others, ...disk };
}

/** Without notifications, a worker or a runtime, the API can still accept tasks and callbacks. */
export function isReady({ database, temporal, store }: Health): boolean {
  return database.ok && temporal.ok && store.ok;
}

export async function readHealthGauges(deps: HealthDeps): Promise<void> {
  const health = await checkHealth(deps);
  metrics.partUp.reset();
  for (const [part, { ok }] of Object.entries(health)) metrics.partUp.set({ part }, Number(ok));
}
