import { NativeConnection } from '@temporalio/worker';
import { checkTemporal } from '../../platform/temporal/calls.js';
import { waitFor } from '../wiring/lifetime.js';
import { runProduction } from '../wiring/production.js';
import { installSdkRuntime, installSdkRuntimeWithMetrics } from './sdk-runtime.js';
import { startWorker } from './worker.js';

export function runWorker(): Promise<void> {
  return runProduction(async ({ deps, target, stop, metrics, withDatabase }) => {
    const { log, settings, temporal } = deps;
    if (settings.namespaces.length > 0 && !process.env.LONGHAUL_AGENT_URL) {
      log.warn(`Pods will call back to ${settings.agentUrl}; set LONGHAUL_AGENT_URL if they cannot reach it.`);
    }
    if (metrics) metrics.sources.push(await installSdkRuntimeWithMetrics(log));
    else installSdkRuntime(log);
    const connection = await waitFor(
      { what: `Temporal at ${target.connection.address}`, log, stop, isOutage: () => true },
      async () => {
        await checkTemporal(temporal);
        return NativeConnection.connect(target.connection);
      },
    );
    const worker = await withDatabase(() => startWorker(deps, connection, stop));
    log.info({ runtime: settings.runtime }, 'The worker is running');
    await worker.finished;
    await connection.close();
  });
}
