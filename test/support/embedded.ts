import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { isListening } from '../../src/apps/dev/ports.js';
import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';
import { DATA_FILES } from '../../src/platform/config/data-dir.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { Driver } from './driver.js';
import { cleanEnv, LonghaulProcess, runProgram, tempFolder } from './longhaul-process.js';
import { freePort } from './ports.js';
import { removeDataFolder } from './remove-folder.js';

export const freePorts = async () => ({ api: await freePort(), temporal: await freePort(), ui: await freePort() });

export const devFlags = ({ api, temporal, ui }) =>
  ['--port', api, '--temporal-port', temporal, '--temporal-ui-port', ui].map(String);

/** The names of the ports on which something listens. */
export async function listening(ports) {
  const names = [];
  for (const [name, port] of Object.entries(ports)) if (await isListening(port)) names.push(name);
  return names;
}

/** Making a database takes seconds, so servers start from a copy of one that has no tables yet. */
export async function emptyDatabase() {
  const path = packageFile('node_modules/.cache/empty-database');
  if (existsSync(path)) return path;
  const draft = `${path}-${process.pid}`;
  mkdirSync(dirname(path), { recursive: true });
  const { openPglite } = await import('../../src/platform/db/pglite.js');
  await (await openPglite(draft)).close();
  // Another test file may have created it in the meantime.
  if (existsSync(path)) rmSync(draft, { recursive: true });
  else renameSync(draft, path);
  return path;
}

/**
 * The built `longhaul dev`, on its own ports and data folder. It starts its own Temporal unless the settings name one.
 * Another build's `program` makes its own database.
 */
export async function startEmbedded(settings = {}, { program = undefined, dataDir = tempFolder() } = {}) {
  if (!program && !existsSync(join(dataDir, DATA_FILES.database)))
    cpSync(await emptyDatabase(), join(dataDir, DATA_FILES.database), { recursive: true });
  const ports = await freePorts();
  const env = {
    TEMPORAL_CLI_PATH: await findTemporalCli(),
    LONGHAUL_API_KEY: 'test-key',
    // Some twenty periodic jobs share PGlite's one connection. Run more often, they crowd out tasks on a busy machine.
    LONGHAUL_SWEEP_SECONDS: '3',
    LONGHAUL_STOP_GRACE_SECONDS: '2',
    ...settings,
  };
  const args = ['dev', ...devFlags(ports), '--data-dir', dataDir];
  const server = await new LonghaulProcess(args, env, /Longhaul is ready/, program).start();
  // An empty LONGHAUL_API_KEY leaves the server to make its own.
  const apiKey = env.LONGHAUL_API_KEY || readFileSync(join(dataDir, 'api-key'), 'utf8').trim();
  const temporalAddress = env.TEMPORAL_ADDRESS ?? `127.0.0.1:${ports.temporal}`;
  const driver = new Driver(`http://127.0.0.1:${ports.api}`, apiKey, temporalAddress, env.TEMPORAL_NAMESPACE);
  return Object.assign(driver, {
    server,
    dataDir,
    ports,
    /** Runs a file of examples/ against this server, and returns what it printed. */
    async example(file, more = {}) {
      const where = { LONGHAUL_URL: driver.url, LONGHAUL_API_KEY: apiKey, TEMPORAL_ADDRESS: driver.temporalAddress };
      const program = file.endsWith('.sh') ? 'sh' : process.execPath;
      const { code, stdout, stderr } = await runProgram(program, [packageFile(`examples/${file}`)], {
        env: cleanEnv({ ...where, ...more }),
      });
      expect(code, stdout + stderr).toBe(0);
      return stdout;
    },
    async stop() {
      await driver.cancelAll().catch(() => undefined);
      await driver.temporal.connection.close();
      await server.signal('SIGTERM');
      await removeDataFolder(dataDir);
    },
  });
}
