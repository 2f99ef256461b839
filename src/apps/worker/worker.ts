import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { Worker, type NativeConnection } from '@temporalio/worker';
import { createActivities } from '../../../activities/index.js';
import { TASK_QUEUE } from '../../contract/workflow/names.js';
import { publishLimits } from '../../features/queue/queue.js';
import type { Services, WorkerServices } from '../../features/services.js';
import { heartbeat } from '../../features/workers/heartbeat.js';
import { packageFile } from '../../platform/config/package-files.js';
import { runBackgroundWork } from './background.js';
import { openRuntimes } from './runtimes.js';

export interface RunningWorker {
  /** Settles once the worker has drained after `stop`, or rejects if it failed. */
  finished: Promise<void>;
}

export async function startWorker(
  shared: Services,
  connection: NativeConnection,
  stop: AbortSignal,
): Promise<RunningWorker> {
  const services: WorkerServices = { ...shared, workerId: randomUUID(), runtimes: await openRuntimes(shared) };
  await publishLimits(services.db, 'worker', services.settings);
  const { namespace } = services.temporal.options;
  const worker = await Worker.create({
    connection,
    namespace,
    taskQueue: TASK_QUEUE,
    workflowBundle: { codePath: packageFile('dist/workflow-bundle.js') },
    activities: createActivities(services),
    // Activities get this long to finish by themselves; another worker repeats the rest.
    shutdownGraceTime: '15 seconds',
    shutdownForceTime: '40 seconds',
    // A waiting workflow need not stay in memory; one that was dropped is replayed when it wakes.
    maxCachedWorkflows: 500,
    maxHeartbeatThrottleInterval: '2 seconds',
    // How long a dead worker's workflows wait for it before another takes them.
    stickyQueueScheduleToStartTimeout: '3 seconds',
  });
  await heartbeat(services, null);

  const drained = new AbortController();
  // Every periodic job listens to it.
  setMaxListeners(0, drained.signal);
  const running = worker.run().finally(() => drained.abort());
  const shutDown = (): void => {
    if (worker.getState() === 'RUNNING') worker.shutdown();
  };
  if (stop.aborted) shutDown();
  else stop.addEventListener('abort', shutDown);
  // This stops only after the worker has drained, since activities rely on the watch to see pods disappear.
  const background = runBackgroundWork(services, drained.signal);
  return { finished: running.finally(() => background) };
}
