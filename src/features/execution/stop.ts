import type { FinalReport } from '../../contract/runner/final-report.js';
import type { AttemptRef, Ending, Observation } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { sleep } from '../../lib/timing.js';
import type { AttemptRow } from '../../platform/db/schema.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { findAttempt, updateAttempt } from '../attempts/store.js';
import { archiveLog } from '../logs/archive.js';
import { openRestOfLog } from '../logs/rest-of-log.js';
import { releaseSlot } from '../queue/queue.js';
import type { WorkerServices } from '../services.js';
import { findTask, requireTask, specOf } from '../tasks/store.js';
import { locateAttempt } from '../warm-pools/locate.js';
import { keepReport, openReport } from './recover-report.js';

const ENDED_LOG_TIMEOUT_MS = 5000;
/** How long an agent that has called back may still end by itself. */
const EXIT_TIMEOUT_MS = 2000;

export async function inspectAgent(services: WorkerServices, ref: AttemptRef): Promise<Observation | null> {
  const { runtime, place } = await locateAttempt(services, specOf(await requireTask(services.db, ref.taskId)), ref);
  return (await runtime.inspect(place)) ?? null;
}

async function stopAttempt(
  services: WorkerServices,
  spec: TaskSpec,
  row: AttemptRow,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<void> {
  const { db } = services;
  const order = { taskId: row.task_id, attempt: row.attempt };
  const { runtime, place } = await locateAttempt(services, spec, order);
  // This refuses a late check-in, and answers a callback that is waiting for the record.
  if (!row.completed_at) await updateAttempt(db, order, { completed_at: new Date() }, { announced: true });

  let found = row.found_ending;
  const keep = async (seen: Observation | undefined): Promise<void> => {
    if (seen?.state !== 'ended' || (found && !seen.ending.fromRunner)) return;
    found = seen.ending;
    await updateAttempt(db, order, { found_ending: JSON.stringify(found) });
  };
  // Stopping a pod deletes it, and this worker may die right then, so its ending and its log are taken first.
  if (!row.reason) await keep(await runtime.inspect(place));

  const done = new AbortController();
  try {
    // A stream that is behind when its node rotates the log ends early, so only a log at rest has a certain end.
    const atRest = !spec.runnerType && (await runtime.halt?.(place, timeoutMs, signal).catch(() => false)) === true;
    signal.throwIfAborted();
    const [log, readReport] = await Promise.all([
      openRestOfLog(services, spec, order, { atRest, done: done.signal }),
      spec.runnerType && !row.reason ? openReport(services, runtime, place, row, done.signal) : undefined,
    ]);
    const awaitReport = async (): Promise<FinalReport | undefined> =>
      readReport && ((await Promise.race([readReport(), sleep(ENDED_LOG_TIMEOUT_MS, done.signal)])) ?? undefined);
    await (atRest ? log.finish() : log.wait(found ? ENDED_LOG_TIMEOUT_MS : timeoutMs));
    const early = found?.fromRunner && (await awaitReport());
    if (early) await keepReport(services, place, early);
    await keep(await runtime.stop({ ...place, launched: row.launched }, signal));
    if (!atRest) await log.finish();
    if (readReport && !early) await keepReport(services, place, await awaitReport());
    await updateAttempt(db, order, { stopped: true }, { announced: true });
  } finally {
    done.abort();
  }
}

/** Ends an attempt's processes and keeps the rest of its log. Returns how the runtime saw it end, on a repeat too. */
export async function stopAgent(
  services: WorkerServices,
  ref: AttemptRef,
  signal: AbortSignal,
): Promise<Ending | null> {
  const { db } = services;
  let row = await findAttempt(db, ref);
  if (row && !row.stopped) {
    await stopAttempt(services, specOf(await requireTask(db, ref.taskId)), row, 0, signal);
    row = await findAttempt(db, ref);
  }
  return row && !row.turned_away ? row.found_ending : null;
}

/** Removes what an attempt left in the runtime, and moves its log to the object store. */
async function removeAttempt(
  services: WorkerServices,
  spec: TaskSpec,
  ref: AttemptRef,
  stopped: boolean,
): Promise<void> {
  const { db, log } = services;
  const { runtime, place } = await locateAttempt(services, spec, ref);
  await runtime.remove(place, { stopped });
  if (place.warmPod) await db.deleteFrom('warm_pods').where('name', '=', place.warmPod).execute();
  try {
    await archiveLog(services, ref);
    await updateAttempt(db, ref, { cleaned: true }, { announced: true });
  } catch (error) {
    // The log stays readable in the database until the sweep has moved it.
    log.warn({ task_id: ref.taskId, error: describeError(error) }, 'Could not archive the log; the sweep will');
  }
}

/** Leaves nothing of an ended task but its record and evidence. The slot is freed once no agent can be alive. */
export async function cleanUpTask(services: WorkerServices, taskId: string, signal: AbortSignal): Promise<void> {
  const { db } = services;
  const task = await findTask(db, taskId);
  if (!task) return;
  const attempts = await db
    .selectFrom('attempts')
    .selectAll()
    .where('task_id', '=', taskId)
    .where('cleaned', '=', false)
    .execute();
  for (const row of attempts) {
    if (!row.stopped) await stopAttempt(services, specOf(task), row, row.called_back ? EXIT_TIMEOUT_MS : 0, signal);
  }
  if (task.slot) await releaseSlot(services, taskId);
  // An attempt that was already stopped may have been so by its runner's word alone.
  for (const { attempt, stopped } of attempts)
    await removeAttempt(services, specOf(task), { taskId, attempt }, !stopped);
}
