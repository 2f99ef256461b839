// A task's ending queues its trace in the same transaction, and a periodic job exports it. So a crash loses no trace,
// and no task waits for the collector.
import { once } from 'node:events';
import { describeError } from '../../lib/errors.js';
import { sleep } from '../../lib/timing.js';
import type { Deps } from '../deps.js';
import type { TaskHooks } from '../tasks/hooks.js';
import { listEndedTasks, listTracedAttempts } from './queries.js';
import { traceOf } from './spans.js';
import { claimTraceExports, deleteOldTraceExports, deleteTraceExports, insertTraceExport } from './store.js';

const TASKS_PER_BATCH = 50;
/** A trace that was not taken is sent again after this many intervals of the periodic jobs. */
const RETRY_INTERVALS = 3;
const MAX_AGE_HOURS = 24;
/** How long a worker that is stopping waits for the collector. */
const SHUTDOWN_TIMEOUT_MS = 2000;

type ExportDeps = Deps<'db' | 'settings' | 'log' | 'tracer'>;

export const queueTrace: TaskHooks['onTaskChange'] = async (transaction, task, change) => {
  if (change.type === 'ended') await insertTraceExport(transaction, task.task_id);
};

/** Returns whether more may be due. */
async function exportBatch({ db, settings, log, tracer }: ExportDeps): Promise<boolean> {
  if (!tracer) return false;
  const leaseSeconds = RETRY_INTERVALS * settings.reconcileSeconds;
  const taskIds = await claimTraceExports(db, { limit: TASKS_PER_BATCH, leaseSeconds });
  if (taskIds.length === 0) return false;
  const [tasks, attempts] = await Promise.all([listEndedTasks(db, taskIds), listTracedAttempts(db, taskIds)]);
  const traces = tasks.map((task) =>
    traceOf(
      task,
      attempts.filter(({ task_id }) => task_id === task.task_id),
    ),
  );
  const { rejectedSpans } = await tracer.export(traces);
  if (rejectedSpans > 0) log.warn({ spans: rejectedSpans }, 'The collector rejected spans as invalid (HTTP 400)');
  await deleteTraceExports(db, taskIds);
  return taskIds.length === TASKS_PER_BATCH;
}

/** Exports all that is due. Once `stop` aborts, it waits only a moment longer. */
export async function exportTraces(deps: ExportDeps, stop: AbortSignal): Promise<void> {
  const over = new AbortController();
  const exportAll = async (): Promise<void> => {
    while (!over.signal.aborted && (await exportBatch(deps)));
  };
  const giveUp = async (): Promise<void> => {
    if (!stop.aborted) await once(stop, 'abort', { signal: over.signal });
    await sleep(SHUTDOWN_TIMEOUT_MS, over.signal);
  };
  await Promise.race([exportAll(), giveUp()]).finally(() => over.abort());
}

/** For a worker that is stopping, such as that of a server which `longhaul run` started for one task. */
export async function exportLastTraces(deps: ExportDeps): Promise<void> {
  await exportTraces(deps, AbortSignal.abort()).catch((error: unknown) =>
    deps.log.warn({ error: describeError(error) }, 'Could not export the last traces; the next worker will'),
  );
}

export async function dropOldTraces({ db, log }: Deps<'db' | 'log'>): Promise<void> {
  const traces = await deleteOldTraceExports(db, { hours: MAX_AGE_HOURS });
  if (traces > 0) log.warn({ traces }, `Dropped traces that the collector did not take in ${MAX_AGE_HOURS} hours`);
}
