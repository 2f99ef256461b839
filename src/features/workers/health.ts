import { sql } from 'kysely';
import { describeError } from '../../lib/errors.js';
import { withTimeout } from '../../lib/timing.js';
import type { Db } from '../../platform/db/schema.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import { checkTemporal } from '../../platform/temporal/calls.js';
import type { Services } from '../services.js';

const TIMEOUT_MS = 3000;

export interface Check {
  ok: boolean;
  error?: string;
}

export type Health = Record<'database' | 'temporal' | 'store', Check> & { worker?: Check; runtime?: Check };

function attempt(check: Promise<unknown>): Promise<Check> {
  return withTimeout(TIMEOUT_MS, check).then(
    () => ({ ok: true }),
    (error: unknown) => ({ ok: false, error: describeError(error) }),
  );
}

/** Workers leave word of themselves and of their runtimes at each sweep. */
async function runtimeErrors(db: Db): Promise<(string | null)[]> {
  const workers = await db
    .selectFrom('workers')
    .select('runtime_error')
    .where('alive_until', '>', new Date())
    .execute();
  if (workers.length === 0) throw new Error('No worker is running; start one with `longhaul worker`.');
  return workers.map(({ runtime_error }) => runtime_error);
}

export async function checkHealth({ db, temporal, store }: Services): Promise<Health> {
  const errors = runtimeErrors(db);
  const firstRuntimeError = async (): Promise<void> => {
    const error = (await errors.catch(() => [])).find(Boolean);
    if (error) throw new Error(error);
  };
  const [database, temporalCheck, storeCheck, worker, runtime] = await Promise.all([
    attempt(sql`select 1`.execute(db)),
    attempt(checkTemporal(temporal)),
    attempt(store.check()),
    attempt(errors),
    attempt(firstRuntimeError()),
  ]);
  // Without the database nothing is known of the workers, and it alone is named.
  const workers = database.ok ? { worker, runtime } : {};
  return { database, temporal: temporalCheck, store: storeCheck, ...workers };
}

export async function readHealthGauges(services: Services): Promise<void> {
  const health = await checkHealth(services);
  metrics.partUp.reset();
  for (const [part, { ok }] of Object.entries(health)) metrics.partUp.set({ part }, Number(ok));
}
