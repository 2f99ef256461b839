import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { makeTelemetryFilterString, Runtime, type LogLevel, type LogMetadata } from '@temporalio/worker';
import type { Logger } from 'pino';
import { describeError } from '../../lib/errors.js';

/** Sends the SDK's warnings to our log, and takes signal handling away from it. */
export function installSdkRuntime(log: Logger, metricsAddress?: string): void {
  const write = (level: LogLevel, message: string, meta: LogMetadata = {}): void => {
    const { workflowId, activityType, error } = meta as Record<string, unknown>;
    const fields = {
      workflow_id: workflowId,
      activity: activityType,
      error: error === undefined ? undefined : describeError(error),
    };
    const task_id = /^task-(.{36})$/.exec(String(workflowId))?.[1];
    log[({ ERROR: 'error', WARN: 'warn' } as const)[level as 'ERROR' | 'WARN'] ?? 'debug'](
      { task_id, ...fields },
      message,
    );
  };
  const at =
    (level: LogLevel) =>
    (message: string, meta?: LogMetadata): void =>
      write(level, message, meta);
  Runtime.install({
    shutdownSignals: [],
    logger: {
      log: write,
      trace: at('TRACE'),
      debug: at('DEBUG'),
      info: at('INFO'),
      warn: at('WARN'),
      error: at('ERROR'),
    },
    telemetryOptions: {
      ...(metricsAddress && { metrics: { prometheus: { bindAddress: metricsAddress, useSecondsForDurations: true } } }),
      logging: { filter: makeTelemetryFilterString({ core: 'WARN', other: 'ERROR' }), forward: {} },
    },
  });
}

/** The SDK's native core serves its own metrics. It gets a loopback port, and the function returned reads them there. */
export async function installSdkRuntimeWithMetrics(log: Logger): Promise<() => Promise<string>> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const address = `127.0.0.1:${(probe.address() as AddressInfo).port}`;
  await new Promise((resolve) => probe.close(resolve));
  installSdkRuntime(log, address);
  return async () => (await fetch(`http://${address}/metrics`)).text();
}
