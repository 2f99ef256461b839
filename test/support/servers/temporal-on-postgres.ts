// Temporal's real server, which unlike the dev server can store its state in PostgreSQL.
import { existsSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { freePort } from '../ports.js';
import { query, type Postgres } from './postgres.js';
import { startServer, type TestServer } from './server-process.js';
import { DYNAMIC_CONFIG, probeTemporal, temporalAt, type Temporal } from './temporal.js';

/** The version of each store's schema in the release that is built. */
const SCHEMAS = { temporal: '1.19', visibility: '1.14' };
const BUILD = join(homedir(), '.cache', 'longhaul', 'temporal-server');

/** Creates a store's database, and returns its part of the configuration. */
async function createStore(postgres: Postgres, store: keyof typeof SCHEMAS) {
  const url = await postgres.createDatabase();
  const { host, pathname, username } = new URL(url);
  const databaseName = pathname.slice(1);
  await query(url, readFileSync(join(BUILD, `${store}.sql`), 'utf8'));
  await query(
    url,
    `create table schema_version as
     select 0 as version_partition, '${databaseName}' as db_name, '${SCHEMAS[store]}' as curr_version`,
  );
  const sql = { pluginName: 'postgres12', connectProtocol: 'tcp', connectAddr: host, user: username, databaseName };
  return { sql: { ...sql, maxConns: 10, maxIdleConns: 10 } };
}

export async function startTemporalOnPostgres(postgres: Postgres): Promise<Temporal & TestServer> {
  if (!existsSync(join(BUILD, 'server')))
    throw new Error("Temporal's server is not built; run test/chaos/build-temporal.");
  const folder = mkdtempSync(join(tmpdir(), 'longhaul-temporal-'));
  const services = {};
  for (const name of ['frontend', 'history', 'matching', 'worker'])
    services[name] = { rpc: { grpcPort: await freePort(), membershipPort: await freePort(), bindOnLocalHost: true } };
  const port = services.frontend.rpc.grpcPort;
  const address = `127.0.0.1:${port}`;
  const config = {
    log: { stdout: true, level: 'warn' },
    persistence: {
      defaultStore: 'temporal',
      visibilityStore: 'visibility',
      numHistoryShards: 4,
      datastores: {
        temporal: await createStore(postgres, 'temporal'),
        visibility: await createStore(postgres, 'visibility'),
      },
    },
    global: { membership: { broadcastAddress: '127.0.0.1' } },
    services,
    clusterMetadata: {
      failoverVersionIncrement: 10,
      masterClusterName: 'only',
      currentClusterName: 'only',
      clusterInformation: { only: { enabled: true, initialFailoverVersion: 1, rpcAddress: address } },
    },
    dynamicConfigClient: { filepath: 'dynamic.yaml', pollInterval: '1m' },
  };
  const dynamic = Object.entries(DYNAMIC_CONFIG).map(([key, value]) => [key, [{ value }]]);
  writeFileSync(join(folder, 'config.yaml'), stringify(config));
  writeFileSync(join(folder, 'dynamic.yaml'), stringify(Object.fromEntries(dynamic)));
  const server = await startServer({
    command: join(BUILD, 'server'),
    args: ['--config-file=config.yaml', '--allow-no-auth', 'start'],
    folder,
    probe: () => probeTemporal(port, 'temporal-system'),
  });
  return { ...server, ...temporalAt(address) };
}
