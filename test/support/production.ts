import { Driver } from './driver.js';
import { LonghaulProcess, tempFolder } from './longhaul-process.js';
import { freePort } from './ports.js';
import { removeDataFolder } from './remove-folder.js';
import { query, startPostgres } from './servers/postgres.js';
import { startS3 } from './servers/s3.js';
import { startTemporal } from './servers/temporal.js';

/**
 * A PostgreSQL, an S3 and a Temporal of the caller's own. `host` is where agents reach this machine. A test that kills
 * none of them uses `sharedServers` instead.
 */
export async function startServers({ host = '127.0.0.1', postgresSettings = [] } = {}) {
  const [postgres, s3, temporal] = await Promise.all([
    startPostgres(postgresSettings),
    startS3({ host }),
    startTemporal(),
  ]);
  return { host, postgres, s3, temporal, stop: () => Promise.all([postgres.stop(), s3.stop(), temporal.stop()]) };
}

/** The built `longhaul api` and `longhaul worker`, with a database, bucket and Temporal namespace of their own. */
export async function startProduction(
  servers,
  {
    env: settings = {},
    apis: apiCount = 1,
    workers: workerCount = 1,
    searchAttributes = true,
    listenDirectly = false,
    program = undefined,
    workerEnv = (_index) => ({}),
  } = {},
) {
  const { host, postgres, s3, temporal } = servers;
  const ports = [];
  while (ports.length < apiCount) ports.push(await freePort());
  const dataDir = tempFolder();
  const databaseUrl = await postgres.createDatabase();
  const env = {
    DATABASE_URL: databaseUrl,
    ...(listenDirectly && { LONGHAUL_DATABASE_LISTEN_URL: postgres.directUrl(databaseUrl) }),
    TEMPORAL_ADDRESS: temporal.address,
    TEMPORAL_NAMESPACE: await temporal.createNamespace({ searchAttributes }),
    LONGHAUL_S3_ENDPOINT: s3.endpoint,
    LONGHAUL_S3_BUCKET: await s3.createBucket(),
    LONGHAUL_S3_ACCESS_KEY: s3.accessKey,
    LONGHAUL_S3_SECRET_KEY: s3.secretKey,
    LONGHAUL_API_KEY: 'test-key',
    LONGHAUL_SECRET_KEY: 'test-secret-key',
    LONGHAUL_DATA_DIR: dataDir,
    LONGHAUL_HOST: host,
    LONGHAUL_AGENT_URL: `http://${host}:${ports[0]}`,
    LONGHAUL_ALLOWED_HOSTS: `127.0.0.1,${host}`,
    LONGHAUL_SWEEP_SECONDS: '2',
    LONGHAUL_STOP_GRACE_SECONDS: '2',
    ...settings,
  };
  const apis = ports.map(
    (port) => new LonghaulProcess(['api'], { ...env, LONGHAUL_PORT: String(port) }, /API is listening/, program),
  );
  const workers = Array.from(
    { length: workerCount },
    (_, index) => new LonghaulProcess(['worker'], { ...env, ...workerEnv(index) }, /worker is running/, program),
  );
  await Promise.all([...apis, ...workers].map((part) => part.start()));
  const drivers = ports.map(
    (port) => new Driver(`http://${host}:${port}`, env.LONGHAUL_API_KEY, temporal.address, env.TEMPORAL_NAMESPACE),
  );
  return Object.assign(drivers[0], {
    env,
    dataDir,
    apis,
    workers,
    /** One for each API replica. */
    drivers,
    /** Queries the database directly, for state that the API does not expose. */
    sql: (text, values = []) => query(env.DATABASE_URL, text, values),
    async withoutWorker(work) {
      await Promise.all(workers.map((worker) => worker.signal('SIGTERM')));
      try {
        return await work();
      } finally {
        await Promise.all(workers.map((worker) => worker.start()));
      }
    },
    async stop({ cancel = true } = {}) {
      if (cancel) await drivers[0].cancelAll().catch(() => undefined);
      await Promise.all(drivers.map((driver) => driver.temporal.connection.close()));
      await Promise.all([...apis, ...workers].map((part) => part.kill()));
      await removeDataFolder(dataDir);
    },
  });
}
