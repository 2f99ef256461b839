import { startFlakyS3 } from '../support/servers/flaky-s3.js';
import { startPgBouncer } from '../support/servers/pgbouncer.js';
import { startPostgres, startTlsPostgres } from '../support/servers/postgres.js';
import { startS3 } from '../support/servers/s3.js';
import { startTemporalOnPostgres } from '../support/servers/temporal-on-postgres.js';
import { startTemporal } from '../support/servers/temporal.js';

/**
 * Servers as a company has them: the database behind TLS and PgBouncer, and an S3 that answers 500 now and then.
 * `track` is given each one as it starts, and must stop it in the end.
 */
export async function startChaosServers({ host, temporalStore, track }) {
  const database = track(await startTlsPostgres());
  const pgbouncer = track(await startPgBouncer(database));
  const store = track(await startS3({ host }));
  const flakyStore = track(await startFlakyS3(store));
  const temporalDatabase = temporalStore === 'postgres' ? track(await startPostgres()) : undefined;
  const temporal = track(await (temporalDatabase ? startTemporalOnPostgres(temporalDatabase) : startTemporal()));
  return {
    /** What Longhaul connects to. */
    endpoints: { host, postgres: pgbouncer, s3: flakyStore, temporal },
    /** What the faults kill. The dev server is its own database. */
    processes: { postgres: database, pgbouncer, s3: store, temporal, temporalDatabase: temporalDatabase ?? temporal },
  };
}
