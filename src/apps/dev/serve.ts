import { Client } from '@temporalio/client';
import { NativeConnection } from '@temporalio/worker';
import type { Services } from '../../features/services.js';
import { watchHistory } from '../../features/session-history/watch-history.js';
import type { TemporalTarget } from '../../platform/temporal/connect.js';
import { startApi } from '../api/server.js';
import { installSdkRuntime } from '../worker/sdk-runtime.js';
import { startWorker } from '../worker/worker.js';

/** Starts the worker and the API on one connection, so that Temporal hands each new workflow straight to the worker. */
export async function serve(
  services: Services,
  target: TemporalTarget,
  undo: (() => unknown)[],
): Promise<{ running: Promise<void> }> {
  installSdkRuntime(services.log);
  const connection = await NativeConnection.connect(target.connection);
  undo.push(() => connection.close());
  const api = await startApi({ ...services, eagerTemporal: new Client({ connection, namespace: target.namespace }) });
  undo.push(() => api.stop());
  // The worker stops first: an agent that it is stopping still sends its log to the API.
  const stopWorker = new AbortController();
  const { finished } = await startWorker(services, connection, stopWorker.signal);
  undo.push(() => {
    stopWorker.abort();
    return finished;
  });
  if (services.settings.embedded?.watchHistory) {
    const stopWatching = new AbortController();
    const watching = watchHistory(services, stopWatching.signal);
    undo.push(() => (stopWatching.abort(), watching));
  }
  return { running: finished };
}
