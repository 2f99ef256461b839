import { NativeConnection } from '@temporalio/worker';
import { watchHistory } from '../../features/session-history/watch-history.js';
import { Temporal, type TemporalTarget } from '../../platform/temporal/connect.js';
import { startApi } from '../api/server.js';
import type { SharedDeps } from '../wiring/open-deps.js';
import { installSdkRuntime } from '../worker/sdk-runtime.js';
import { startWorker } from '../worker/worker.js';

/** Starts the worker and the API on one connection, so that Temporal hands each new workflow straight to the worker. */
export async function serve(
  deps: SharedDeps,
  target: TemporalTarget,
  cleanups: (() => unknown)[],
): Promise<{ running: Promise<void> }> {
  installSdkRuntime(deps.log);
  const connection = await NativeConnection.connect(target.connection);
  cleanups.push(() => connection.close());
  const api = await startApi({ ...deps, eagerTemporal: new Temporal(connection, target.namespace, deps.temporal) });
  cleanups.push(() => api.stop());
  // The worker starts last so that it stops first: an agent that it is stopping still sends its log to the API.
  const stopWorker = new AbortController();
  const { finished } = await startWorker(deps, connection, stopWorker.signal);
  cleanups.push(() => {
    stopWorker.abort();
    return finished;
  });
  if (deps.settings.embedded?.watchHistory) {
    const stopWatching = new AbortController();
    const watching = watchHistory(deps, stopWatching.signal);
    cleanups.push(() => (stopWatching.abort(), watching));
  }
  return { running: finished };
}
