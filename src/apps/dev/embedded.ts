import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { isLoopback } from '../../client/discover.js';
import { findKeyHolder } from '../../features/api-keys/api-keys.js';
import type { Deps } from '../../features/deps.js';
import { describeError } from '../../lib/errors.js';
import { replaceFile } from '../../lib/files.js';
import { identify } from '../../lib/processes.js';
import { DATA_FILES, dataDirFrom, DEFAULT_PORTS } from '../../platform/config/data-dir.js';
import { localUrl, readSettings, type Settings } from '../../platform/config/settings.js';
import { DiskFull, isDiskFull, keepReserve } from '../../platform/storage/disk.js';
import { checkTemporal } from '../../platform/temporal/calls.js';
import { readTemporalTarget, type TemporalTarget } from '../../platform/temporal/connect.js';
import { createLogger, openDatabase, openDeps } from '../wiring/open-deps.js';
import { routeFetchThroughProxy } from '../wiring/proxy.js';
import { lockDataFolder, readRestoreTime, storedKey } from './data-folder.js';
import { anyFreePort, portOrAnyFree, requireFreePort } from './ports.js';
import { openServerLog } from './server-log.js';
import { findTemporalCli } from './temporal-cli/find.js';
import { TemporalServer } from './temporal-server.js';
import { startTemporalUiProxy } from './temporal-ui-proxy.js';

const EMBEDDED_MAX_CONCURRENT = 5;
const LOOPBACK = '127.0.0.1';

export interface EmbeddedOptions {
  dataDir?: string;
  port?: number;
  temporalPort?: number;
  temporalUiPort?: number;
  temporalUiWrites?: boolean;
  /** For a server that lasts one task: use free ports for Temporal, and for the API if its default port is busy. */
  anyPorts?: boolean;
  watchHistory?: boolean;
}

export interface Embedded {
  url: string;
  apiKey: string;
  settings: Settings;
  temporalAddress: string;
  /** Rejects if the worker fails. */
  running: Promise<void>;
  stop(): Promise<void>;
}

/** Steps that stop what has started so far. They run in reverse order. */
type Cleanups = (() => unknown)[];

interface TemporalPorts {
  server: number;
  ui: number;
  /** The UI's own port, behind the proxy that listens on `ui`. */
  uiUpstream: number;
}

export function hasExternalTemporal(env: NodeJS.ProcessEnv): boolean {
  return Boolean(env.TEMPORAL_ADDRESS || env.TEMPORAL_PROFILE);
}

async function chooseSettings(
  options: EmbeddedOptions,
  dataDir: string,
): Promise<{ settings: Settings; ports?: TemporalPorts }> {
  const env: NodeJS.ProcessEnv = { ...process.env, LONGHAUL_DATA_DIR: dataDir };
  // A blank value counts as unset, as it does for every setting.
  env.LONGHAUL_API_KEY = env.LONGHAUL_API_KEY?.trim() || storedKey(dataDir, DATA_FILES.apiKey);
  env.LONGHAUL_SECRET_KEY = env.LONGHAUL_SECRET_KEY?.trim() || storedKey(dataDir, DATA_FILES.secretKey);
  env.LONGHAUL_MAX_CONCURRENT = env.LONGHAUL_MAX_CONCURRENT?.trim() || String(EMBEDDED_MAX_CONCURRENT);
  const { host, port } = readSettings(env);
  const claim = options.anyPorts ? portOrAnyFree : requireFreePort;
  const apiPort = await claim(host, options.port ?? port, '--port');
  env.LONGHAUL_PORT = String(apiPort);
  if (hasExternalTemporal(env)) return { settings: readSettings(env) };

  const { anyPorts, temporalPort = DEFAULT_PORTS.temporal, temporalUiPort = DEFAULT_PORTS.temporalUi } = options;
  const server = await (anyPorts ? anyFreePort(LOOPBACK, [apiPort]) : claim(LOOPBACK, temporalPort, '--temporal-port'));
  const ui = await (anyPorts
    ? anyFreePort(host, [apiPort, server])
    : claim(host, temporalUiPort, '--temporal-ui-port'));
  if (new Set([apiPort, server, ui]).size < 3)
    throw new Error('--port, --temporal-port and --temporal-ui-port must all differ.');
  env.LONGHAUL_TEMPORAL_UI_URL ||= localUrl(host, ui);
  if (options.temporalUiWrites) env.LONGHAUL_TEMPORAL_UI_WRITES = 'true';
  const uiUpstream = await anyFreePort(LOOPBACK, [apiPort, server, ui]);
  return { settings: readSettings(env), ports: { server, ui, uiUpstream } };
}

async function startTemporal(
  settings: Settings,
  ports: TemporalPorts,
  log: Logger,
  cleanups: Cleanups,
): Promise<TemporalTarget> {
  const cli = await findTemporalCli({ progress: process.stderr });
  const databaseFile = join(settings.dataDir, DATA_FILES.temporal);
  const server = new TemporalServer({
    cli,
    databaseFile,
    port: ports.server,
    uiPort: ports.uiUpstream,
    log,
  });
  cleanups.push(() => server.stop());
  await server.start();
  return { namespace: 'default', connection: { address: `${LOOPBACK}:${ports.server}` } };
}

function serveTemporalUi({ db, settings }: Deps<'db' | 'settings'>, ports: TemporalPorts): Promise<() => void> {
  const mayCancel = async (key: string): Promise<boolean> => {
    const holder = await findKeyHolder(db, settings.apiKey, key);
    return holder !== undefined && holder.role !== 'read';
  };
  return startTemporalUiProxy({
    host: settings.host,
    port: ports.ui,
    upstreamPort: ports.uiUpstream,
    allowWrites: settings.temporalUiWrites,
    // The UI shows every task's result. On loopback a login would guard nothing, because Temporal's own port has none.
    acceptsKey: isLoopback(settings.host) ? undefined : mayCancel,
  });
}

async function startParts(
  options: EmbeddedOptions,
  dataDir: string,
  cleanups: Cleanups,
): Promise<Omit<Embedded, 'stop'>> {
  const stopKeeping = new AbortController();
  const keeping = keepReserve(dataDir, stopKeeping.signal);
  cleanups.push(() => (stopKeeping.abort(), keeping));
  const { settings, ports } = await chooseSettings(options, dataDir);
  settings.embedded = { watchHistory: options.watchHistory === true, restoredAt: readRestoreTime(dataDir) };
  const log = createLogger(settings, openServerLog(join(dataDir, DATA_FILES.serverLog)));

  // Temporal starts in its own process while this one loads code and opens the database.
  const starting = ports ? startTemporal(settings, ports, log, cleanups) : Promise.resolve(readTemporalTarget());
  const opening = openDatabase(settings, log).then((database) => (cleanups.push(() => database.close()), database));
  const loading = import('./serve.js');
  await Promise.allSettled([starting, opening, loading]);
  const [target, database, { serve }] = await Promise.all([starting, opening, loading]);

  const deps = await openDeps(settings, database, target, log);
  cleanups.push(() => deps.temporal.connection.close());
  if (!ports) {
    await checkTemporal(deps.temporal).catch((cause: unknown) => {
      throw new Error(`${describeError(cause)} Check TEMPORAL_ADDRESS, or unset it to run the embedded server.`, {
        cause,
      });
    });
  }
  if (ports) cleanups.push(await serveTemporalUi(deps, ports));
  const { running } = await serve(deps, target, cleanups);

  const url = localUrl(settings.host, settings.port);
  const serverFile = join(dataDir, DATA_FILES.server);
  replaceFile(serverFile, JSON.stringify({ url, ...identify(process.pid) }));
  cleanups.push(() => rmSync(serverFile, { force: true }));
  return { url, apiKey: settings.apiKey ?? '', settings, temporalAddress: target.connection.address ?? '', running };
}

/** Runs the API and a worker in this process. Settings can replace Temporal, the database or the store one by one. */
export async function startEmbedded(options: EmbeddedOptions): Promise<Embedded> {
  const dataDir = dataDirFrom({ LONGHAUL_DATA_DIR: options.dataDir ?? process.env.LONGHAUL_DATA_DIR });
  const cleanups: Cleanups = [lockDataFolder(dataDir)];
  const stop = async (): Promise<void> => {
    for (let step; (step = cleanups.pop());)
      await Promise.resolve()
        .then(step)
        .catch(() => undefined);
  };
  try {
    await routeFetchThroughProxy();
    return { ...(await startParts(options, dataDir, cleanups)), stop };
  } catch (error) {
    await stop();
    // Each part fails in its own way on a full disk, and few of them name the cause.
    if (!isDiskFull(dataDir)) throw error;
    throw new Error(`${new DiskFull(dataDir).message} The start failed with: ${describeError(error)}`, {
      cause: error,
    });
  }
}
