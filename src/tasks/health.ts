import { sql } from 'kysely';
import { describeError } from '../contract/errors.js';
import type { Db } from '../db/schema.js';
import { within } from '../system/timing.js';
import { checkTemporal } from '../temporal/calls.js';
import type { Services } from './services.js';

const PATIENCE_MS = 3000;

export interface Check {
  ok: boolean;
  error?: string;
}

export type Health = Record<'database' | 'temporal' | 'store', Check> & { worker?: Check; runtime?: Check };

function attempt(check: Promise<unknown>): Promise<Check> {
  return within(PATIENCE_MS, check).then(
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
