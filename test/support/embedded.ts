import { rmSync } from 'node:fs';
import { findTemporalCli } from '../../src/dev/temporal-cli/find.js';
import { Driver } from './driver.js';
import { LonghaulProcess, tempFolder } from './longhaul-process.js';
import { freePort } from './ports.js';

/** The built `longhaul dev`, on its own ports and data folder. */
export async function startEmbedded(settings = {}) {
  const dataDir = tempFolder();
  const [port, temporalPort, uiPort] = [await freePort(), await freePort(), await freePort()];
  const env = {
    TEMPORAL_CLI_PATH: await findTemporalCli(),
    LONGHAUL_API_KEY: 'test-key',
    LONGHAUL_SWEEP_SECONDS: '1',
    LONGHAUL_STOP_GRACE_SECONDS: '2',
    ...settings,
  };
  const flags = {
    '--port': port,
    '--temporal-port': temporalPort,
    '--temporal-ui-port': uiPort,
    '--data-dir': dataDir,
  };
  const server = await new LonghaulProcess(
    ['dev', ...Object.entries(flags).flat().map(String)],
    env,
    /Longhaul is ready/,
  ).start();
  const driver = new Driver(`http://127.0.0.1:${port}`, env.LONGHAUL_API_KEY, `127.0.0.1:${temporalPort}`);
  return Object.assign(driver, {
    server,
    dataDir,
    uiUrl: `http://127.0.0.1:${uiPort}`,
    async stop() {
      await driver.cancelAll().catch(() => undefined);
      await driver.temporal.connection.close();
      await server.signal('SIGTERM');
      rmSync(dataDir, { recursive: true, force: true });
    },
  });
}
