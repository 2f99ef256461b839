import { readQueueGauges } from '../../features/queue/pause.js';
import { readTaskGauges } from '../../features/tasks/gauges.js';
import { readSettings } from '../../platform/config/settings.js';
import { DatabaseMisconfigured, DatabaseUnavailable } from '../../platform/db/database.js';
import { startMetricsServer, type MetricsServer } from '../../platform/telemetry/metrics-server.js';
import { readTemporalTarget, type TemporalTarget } from '../../platform/temporal/connect.js';
import { stopSignal, waitFor } from './lifetime.js';
import { createLogger, openDatabase, openDeps, type SharedDeps } from './open-deps.js';
import { routeFetchThroughProxy } from './proxy.js';

export interface Production {
  deps: SharedDeps;
  target: TemporalTarget;
  stop: AbortSignal;
  /** Absent where no metrics port is set. */
  metrics: MetricsServer | undefined;
  /** Repeats a start-up step for as long as the database is down. */
  withDatabase: <T>(step: () => Promise<T>) => Promise<T>;
}

/** What `longhaul api` and `longhaul worker` share: settings, connections and a clean exit. */
export async function runProduction(serve: (production: Production) => Promise<void>): Promise<void> {
  const settings = readSettings(process.env);
  if (!settings.databaseUrl) {
    throw new Error(
      'Set DATABASE_URL: the API and the worker share PostgreSQL. For one process with no set-up, use `longhaul dev`.',
    );
  }
  await routeFetchThroughProxy();
  const target = readTemporalTarget();
  const log = createLogger(settings);
  const stop = stopSignal();
  // The metrics server starts first, so that a probe finds the process alive while it waits for the database.
  const metrics = settings.metricsPort ? await startMetricsServer(settings.host, settings.metricsPort) : undefined;
  try {
    const isOutage = (error: unknown): boolean =>
      error instanceof DatabaseUnavailable && !(error instanceof DatabaseMisconfigured);
    const withDatabase: Production['withDatabase'] = (step) =>
      waitFor({ what: 'the database', log, stop, isOutage }, step);
    const database = await withDatabase(() => openDatabase(settings, log));
    metrics?.sources.push(() => readTaskGauges(database.db));
    metrics?.sources.push(() => readQueueGauges(database.db));
    const deps = await openDeps(settings, database, target, log);
    await serve({ deps, target, stop, metrics, withDatabase }).finally(() => database.close());
  } catch (error) {
    if (error !== stop.reason) throw error;
  }
  metrics?.close();
  log.info('Stopped');
}
