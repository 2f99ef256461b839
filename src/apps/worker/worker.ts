import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { Worker, type NativeConnection } from '@temporalio/worker';
import { createActivities } from '../../../activities/index.js';
import { keepTraceHeader } from '../../../activities/trace-header.js';
import { PodTimesCache } from '../../features/attempts/pod-times.js';
import type { AllDeps } from '../../features/deps.js';
import { publishLimits } from '../../features/queue/queue.js';
import { Recovery } from '../../features/recovery/recovery.js';
import { claimTaskQueue } from '../../features/tasks/task-queue.js';
import { heartbeat } from '../../features/workers/heartbeat.js';
import { packageFile } from '../../platform/config/package-files.js';
import { dataConverterWith } from '../../platform/temporal/connect.js';
import { assertQueueIsFree, TaskQueueConflict, workerIdentity } from '../../platform/temporal/task-queue.js';
import type { SharedDeps } from '../wiring/open-deps.js';
import { runBackgroundWork } from './background.js';
import { openRuntimes } from './runtimes.js';
import { startTracing } from './tracing.js';

export interface RunningWorker {
  /** Settles once the worker has drained after `stop`, or rejects if it failed. */
  finished: Promise<void>;
}

export async function startWorker(
  shared: SharedDeps,
  connection: NativeConnection,
  stop: AbortSignal,
): Promise<RunningWorker> {
  const deps: AllDeps = {
    ...shared,
    workerId: randomUUID(),
    runtimes: await openRuntimes(shared),
    podTimes: new PodTimesCache(),
    tracer: await startTracing(shared),
  };
  const { temporal } = deps;
  const claim = await claimTaskQueue(deps);
  // An activity would fail a task that a restore has lost, so this comes before the first poll.
  const recovery = new Recovery(deps);
  await recovery.catchUpAtStart();
  await publishLimits(deps.db, 'worker', deps.settings);
  const worker = await Worker.create({
    connection,
    namespace: temporal.options.namespace,
    taskQueue: temporal.queueName,
    identity: workerIdentity(claim),
    dataConverter: dataConverterWith(temporal.payloadCodecs),
    workflowBundle: { codePath: packageFile('dist/workflow-bundle.js') },
    activities: createActivities(deps),
    interceptors: { activity: [keepTraceHeader] },
    // Activities get this long to finish by themselves; another worker repeats the rest.
    shutdownGraceTime: '15 seconds',
    shutdownForceTime: '40 seconds',
    // A waiting workflow need not stay in memory; one that was dropped is replayed when it wakes.
    maxCachedWorkflows: 500,
    maxHeartbeatThrottleInterval: '2 seconds',
    // How long a dead worker's workflows wait for it before another takes them.
    stickyQueueScheduleToStartTimeout: '3 seconds',
  });
  await heartbeat(deps, null);

  const drained = new AbortController();
  // Every periodic job listens to it.
  setMaxListeners(0, drained.signal);
  const running = worker.run().finally(() => drained.abort());
  const shutDown = (): void => {
    if (worker.getState() === 'RUNNING') worker.shutdown();
  };
  if (stop.aborted) shutDown();
  else stop.addEventListener('abort', shutDown);
  let conflict: TaskQueueConflict | undefined;
  const leaveQueueIfTaken = (): Promise<void> =>
    assertQueueIsFree(temporal, claim).catch((error: unknown) => {
      if (!(error instanceof TaskQueueConflict)) throw error;
      conflict = error;
      shutDown();
    });
  // This stops only after the worker has drained, since activities rely on the watch to see pods disappear.
  const background = runBackgroundWork(deps, { recovery, leaveQueueIfTaken }, drained.signal);
  return { finished: running.finally(() => background).then(() => conflict && Promise.reject(conflict)) };
}
