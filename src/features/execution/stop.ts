import type { AttemptRef, Ending, Observation } from '../../contract/workflow/progress.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { hasEnding, isClosed } from '../attempts/phases.js';
import { recordObservedEnding } from '../attempts/store/evidence.js';
import { markAttemptClosed, markAttemptStopped } from '../attempts/store/lifecycle.js';
import { findAttempt, refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import type { CaptureDeps } from '../logs/capture.js';
import { openRestOfLog } from '../logs/rest-of-log.js';
import { specOf } from '../tasks/spec.js';
import { requireTask } from '../tasks/store/reads.js';
import { locateAttempt } from '../warm-pools/locate.js';
import { openReport, saveReport } from './recover-report.js';

/** How long to wait for the log, and for the report, of an agent that has exited. */
const DRAIN_TIMEOUT_MS = 5000;

export type StopDeps = CaptureDeps & Deps<'changes' | 'hooks'>;

/** Ends an attempt's processes and saves the rest of its log. Returns how the runtime saw it end, on a repeat too. */
export async function stopAgent(deps: StopDeps, ref: AttemptRef, signal: AbortSignal): Promise<Ending | null> {
  const { db } = deps;
  let row = await findAttempt(db, ref);
  if (row && !row.stopped) {
    await stopAttempt(deps, specOf(await requireTask(db, ref.taskId)), row, { exitTimeoutMs: 0, signal });
    row = await findAttempt(db, ref);
  }
  // An agent that was turned away did no work, so its exit says nothing about the task.
  return row && !row.turned_away ? row.found_ending : null;
}

/**
 * Gives the agent `exitTimeoutMs` to exit by itself, then stops it. Stopping a pod deletes it, and this worker may die
 * right then, so the attempt's ending, log and report are saved before the stop as far as they can be.
 */
export async function stopAttempt(
  deps: StopDeps,
  spec: TaskSpec,
  row: AttemptRow,
  { exitTimeoutMs, signal }: { exitTimeoutMs: number; signal: AbortSignal },
): Promise<void> {
  const { db } = deps;
  const ref = refOf(row);
  const usesRunner = spec.runnerType !== undefined;
  const { runtime, place } = await locateAttempt(deps, spec, ref);

  // Closing turns a late check-in away, and answers a callback that is waiting for the record.
  const closed = isClosed(row) ? row : await markAttemptClosed(db, ref);
  const found = hasEnding(row)
    ? row.found_ending
    : await saveObservedEnding(db, ref, row.found_ending, await runtime.inspect(place));

  const streams = new AbortController();
  try {
    // A stream that is behind when its node rotates the log ends early. Only a halted program's log is sure to be whole.
    const halted = !usesRunner && (await runtime.halt?.(place, exitTimeoutMs, signal).catch(() => false)) === true;
    signal.throwIfAborted();
    const [log, report] = await Promise.all([
      openRestOfLog(deps, spec, closed ?? row, { atRest: halted, done: streams.signal }),
      usesRunner && !hasEnding(row) ? openReport(deps, runtime, place, row, streams.signal) : undefined,
    ]);

    await (halted ? log.finish() : log.wait(found ? DRAIN_TIMEOUT_MS : exitTimeoutMs));
    const earlyReport = found?.fromRunner ? await report?.wait(DRAIN_TIMEOUT_MS) : undefined;
    if (earlyReport) await saveReport(deps, ref, earlyReport);

    const lastObservation = await runtime.stop({ ...place, launched: row.launched }, signal);

    if (!hasEnding(row)) await saveObservedEnding(db, ref, found, lastObservation);
    if (!halted) await log.finish();
    if (report && !earlyReport) await saveReport(deps, ref, await report.wait(DRAIN_TIMEOUT_MS));
    await markAttemptStopped(db, ref);
  } finally {
    streams.abort();
  }
}

/** Returns the ending that stands. Only an ending that the runner reported replaces one that is already known. */
async function saveObservedEnding(
  db: Db,
  ref: AttemptRef,
  known: Ending | null,
  observation: Observation | undefined,
): Promise<Ending | null> {
  if (observation?.state !== 'ended' || (known && !observation.ending.fromRunner)) return known;
  await recordObservedEnding(db, ref, observation.ending);
  return observation.ending;
}

export async function inspectAgent(deps: Deps<'db' | 'runtimes'>, ref: AttemptRef): Promise<Observation | null> {
  const { runtime, place } = await locateAttempt(deps, specOf(await requireTask(deps.db, ref.taskId)), ref);
  return (await runtime.inspect(place)) ?? null;
}
