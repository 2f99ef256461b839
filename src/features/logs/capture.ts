import { reportMarker } from '../../contract/runner/final-report.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { LogShipper } from '../../lib/log-shipper.js';
import { endOf, from, LogBacklog, logWindow, type LogPiece } from '../../lib/log-window.js';
import { sleep } from '../../lib/timing.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { findAttempt } from '../attempts/store.js';
import type { WorkerServices } from '../services.js';
import { locateAttempt } from '../warm-pools/locate.js';
import { appendLog } from './append.js';
import { beforeReport } from './before-report.js';
import { readChunks } from './chunks.js';
import { masked, maskerFor } from './masked.js';

const COMPARED_BYTES = 4096;
const OPEN_TIMEOUT_MS = 3000;

interface Capture {
  signal: AbortSignal;
  /** Asked before each write. */
  mayWrite?: () => Promise<boolean>;
}

interface Stored {
  start: Buffer;
  end: number;
  /** The runner's copy, or one that was followed to its end, is better than a rotated one. */
  isBetter: boolean;
}

/** A node rotates long logs, and then its copy no longer starts where the stored one does. */
async function* aligned(pieces: AsyncIterable<LogPiece>, stored: Stored): AsyncGenerator<LogPiece> {
  let shift: number | undefined;
  for await (const { offset, bytes } of pieces) {
    const length = Math.min(bytes.length, stored.start.length);
    shift ??= bytes.subarray(0, length).equals(stored.start.subarray(0, length)) ? 0 : stored.end + 1;
    if (shift > 0 && stored.isBetter) return;
    const piece = { offset: offset + shift, bytes };
    if (endOf(piece) > stored.end) yield from(piece, stored.end);
  }
}

async function copy(
  services: WorkerServices,
  ref: AttemptRef,
  pieces: AsyncIterable<LogPiece>,
  { signal, mayWrite }: Capture,
): Promise<boolean> {
  const shipper: LogShipper = new LogShipper(services.settings.logLimitBytes, async (piece) => {
    const allowed = (await mayWrite?.()) ?? true;
    if (!allowed || !(await appendLog(services, ref, piece, { trusted: true }))) shipper.abandon();
  });
  const abandon = (): void => shipper.abandon();
  signal.addEventListener('abort', abandon);
  try {
    for await (const piece of pieces) shipper.add(piece);
    return await shipper.flush();
  } catch (error) {
    if (!signal.aborted)
      services.log.warn({ task_id: ref.taskId, error: describeError(error) }, 'The log stream broke off');
    await shipper.flush();
    return false;
  } finally {
    signal.removeEventListener('abort', abandon);
  }
}

/** A passing fault must not cost the log, nor a node that cannot be reached keep its pod from being stopped. */
export async function openOutput<T>(
  services: WorkerServices,
  ref: AttemptRef,
  open: () => Promise<T>,
  signal: AbortSignal,
): Promise<T | undefined> {
  for (const deadline = Date.now() + OPEN_TIMEOUT_MS; ; await sleep(500, signal)) {
    try {
      return await open();
    } catch (error) {
      if (Date.now() < deadline && !signal.aborted) continue;
      services.log.warn({ task_id: ref.taskId, error: describeError(error) }, "The agent's output cannot be read");
      return undefined;
    }
  }
}

/**
 * Opens the runtime's record of an agent's output.
 * The function returned copies it into the task's log, and says whether it got to the end.
 */
export async function openCapture(
  services: WorkerServices,
  spec: TaskSpec,
  ref: AttemptRef,
  capture: Capture,
): Promise<() => Promise<boolean>> {
  const { db } = services;
  const masker = await maskerFor(services, spec, ref.taskId);
  const { runtime, place } = await locateAttempt(services, spec, ref);
  const pieces = await openOutput(services, ref, () => runtime.openLog(place, capture.signal), capture.signal);
  return async () => {
    if (!pieces) return false;
    const row = await findAttempt(db, ref);
    const first = row?.log_end ? ((await readChunks(db, ref, 0).next()).value as LogPiece | undefined) : undefined;
    const start = first?.bytes.subarray(0, COMPARED_BYTES) ?? Buffer.alloc(0);
    const end = first ? (row?.log_end ?? 0) : 0;
    const isBetter = spec.runnerType !== undefined || row?.log_complete === true;
    const output = row && spec.runnerType !== undefined ? beforeReport(pieces, reportMarker(row.token_hash)) : pieces;
    return copy(services, ref, aligned(masked(output, masker), { start, end, isBetter }), capture);
  };
}

/**
 * A node can serve a log more slowly than its agent prints, so the last lines are also read by themselves.
 * `add` puts them at the end of the task's log, after a gap, unless the log has them.
 */
export async function openEndCapture(
  services: WorkerServices,
  spec: TaskSpec,
  ref: AttemptRef,
  signal: AbortSignal,
): Promise<{ done: Promise<void>; add: () => Promise<void> }> {
  const { logLimitBytes } = services.settings;
  const { runtime, place } = await locateAttempt(services, spec, ref);
  const masker = await maskerFor(services, spec, ref.taskId);
  const pieces = await runtime.openLogEnd?.(place, signal).catch(() => undefined);
  // Offsets past the head make the backlog keep only the last bytes.
  const { head, tail } = logWindow(logLimitBytes);
  const last = new LogBacklog(logLimitBytes);
  const read = async (): Promise<void> => {
    for await (const { offset, bytes } of pieces ? masked(pieces, masker) : [])
      last.add({ offset: head + offset, bytes });
  };
  const add = async (): Promise<void> => {
    const bytes = last.take()?.bytes;
    if (!bytes) return;
    const end = (await findAttempt(services.db, ref))?.log_end ?? 0;
    const stored: Buffer[] = [];
    for await (const piece of readChunks(services.db, ref, Math.max(0, end - 2 * tail))) stored.push(piece.bytes);
    if (Buffer.concat(stored).includes(bytes.subarray(-Math.min(COMPARED_BYTES, tail)))) return;
    await appendLog(services, ref, { offset: end + 1, bytes }, { trusted: true });
  };
  return { done: read().catch(() => undefined), add };
}
