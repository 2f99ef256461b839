// Copies an agent's output from its runtime into its log.
import pRetry from 'p-retry';
import { reportMarker } from '../../contract/runner/final-report.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { LogShipper } from '../../lib/log-shipper.js';
import { endOf, from, LogBacklog, logWindow, type LogPiece } from '../../lib/log-window.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { findAttempt } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { locateAttempt } from '../warm-pools/locate.js';
import { appendLog } from './append.js';
import { beforeReport } from './before-report.js';
import { UNKNOWN_GAP_BYTES } from './gap-notice.js';
import { masked, maskerFor } from './masked.js';
import { readChunks } from './store.js';

const COMPARED_BYTES = 4096;
const OPEN_RETRIES = { retries: Infinity, factor: 1, minTimeout: 500, maxRetryTime: 3000 };

export type CaptureDeps = Deps<'db' | 'runtimes' | 'keyring' | 'settings' | 'log'>;

interface CaptureOptions {
  signal: AbortSignal;
  /** Called before each write. The copy stops once it returns false. */
  mayWrite?: () => Promise<boolean>;
}

interface StoredLog {
  /** The first bytes, by which the runtime's copy is recognised as the same log. */
  firstBytes: Buffer;
  end: number;
  /** The log came from the runner or was followed to its end, so a rotated copy has nothing to add. */
  isAuthoritative: boolean;
}

/**
 * The pieces that the stored log lacks. A node rotates a long log, and its copy then starts at an unknown offset.
 * Such a copy is placed after the stored log, behind a gap.
 */
async function* newPieces(pieces: AsyncIterable<LogPiece>, stored: StoredLog): AsyncGenerator<LogPiece> {
  let shift: number | undefined;
  for await (const { offset, bytes } of pieces) {
    const length = Math.min(bytes.length, stored.firstBytes.length);
    shift ??= bytes.subarray(0, length).equals(stored.firstBytes.subarray(0, length))
      ? 0
      : stored.end + UNKNOWN_GAP_BYTES;
    if (shift > 0 && stored.isAuthoritative) return;
    const piece = { offset: offset + shift, bytes };
    if (endOf(piece) > stored.end) yield from(piece, stored.end);
  }
}

async function copy(
  deps: Deps<'db' | 'settings' | 'log'>,
  ref: AttemptRef,
  pieces: AsyncIterable<LogPiece>,
  storedEnd: number,
  { signal, mayWrite }: CaptureOptions,
): Promise<boolean> {
  const lastSeen = { log_end: storedEnd, stopped: false };
  const shipper: LogShipper = new LogShipper(deps.settings.logLimitBytes, async (piece) => {
    const allowed = (await mayWrite?.()) ?? true;
    if (!allowed || !(await appendLog(deps, ref, piece, { lastSeen, trusted: true }))) shipper.abandon();
    lastSeen.log_end = endOf(piece);
  });
  const abandon = (): void => shipper.abandon();
  signal.addEventListener('abort', abandon);
  try {
    for await (const piece of pieces) shipper.add(piece);
    return await shipper.flush();
  } catch (error) {
    if (!signal.aborted)
      deps.log.warn({ task_id: ref.taskId, error: describeError(error) }, 'The log stream broke off');
    await shipper.flush();
    return false;
  } finally {
    signal.removeEventListener('abort', abandon);
  }
}

/**
 * Opens a stream of the agent's output, or gives undefined. It retries so that a transient error does not lose the log,
 * but only briefly, so that an unreachable node does not keep its pod from being stopped.
 */
export function openOutput<T>(
  { log }: Deps<'log'>,
  ref: AttemptRef,
  open: () => Promise<T>,
  signal: AbortSignal,
): Promise<T | undefined> {
  return pRetry(open, { ...OPEN_RETRIES, shouldRetry: () => !signal.aborted }).catch((error: unknown) => {
    log.warn({ task_id: ref.taskId, error: describeError(error) }, "The agent's output cannot be read");
    return undefined;
  });
}

/**
 * Opens the runtime's record of an agent's output.
 * The function returned copies it into the task's log, and returns whether it reached the end. It takes the
 * attempt's row as it stands when no other writer is left.
 */
export async function openCapture(
  deps: CaptureDeps,
  spec: TaskSpec,
  ref: AttemptRef,
  capture: CaptureOptions,
): Promise<(row: AttemptRow | undefined) => Promise<boolean>> {
  const { db } = deps;
  const masker = await maskerFor(deps, spec, ref.taskId);
  const { runtime, place } = await locateAttempt(deps, spec, ref);
  const pieces = await openOutput(deps, ref, () => runtime.openLog(place, capture.signal), capture.signal);
  return async (row) => {
    if (!pieces || !row) return false;
    const first = (await readChunks(db, ref, 0, row.log_end).next()).value as LogPiece | undefined;
    const stored: StoredLog = {
      firstBytes: first?.bytes.subarray(0, COMPARED_BYTES) ?? Buffer.alloc(0),
      end: row.log_end,
      isAuthoritative: spec.runnerType !== undefined || row.log_complete,
    };
    const output = spec.runnerType === undefined ? pieces : beforeReport(pieces, reportMarker(row.token_hash));
    return copy(deps, ref, newPieces(masked(output, masker), stored), stored.end, capture);
  };
}

/**
 * A node can serve a log more slowly than its agent prints, so the last lines are also read by themselves.
 * `add` puts them at the end of the task's log, after a gap, unless the log has them. Lines that are known to be the
 * agent's final ones must stand at the log's very end. `done` says whether the stream ended without an error.
 */
export async function openEndCapture(
  deps: Deps<'db' | 'runtimes' | 'keyring' | 'settings'>,
  spec: TaskSpec,
  ref: AttemptRef,
  signal: AbortSignal,
): Promise<{ done: Promise<boolean>; add: (lines: { areFinal: boolean }) => Promise<void> }> {
  const { logLimitBytes } = deps.settings;
  const { runtime, place } = await locateAttempt(deps, spec, ref);
  const masker = await maskerFor(deps, spec, ref.taskId);
  const pieces = await runtime.openLogEnd?.(place, signal).catch(() => undefined);
  // Offsets past the head make the backlog keep only the last bytes.
  const { head, tail } = logWindow(logLimitBytes);
  const last = new LogBacklog(logLimitBytes);
  const read = async (): Promise<void> => {
    for await (const { offset, bytes } of pieces ? masked(pieces, masker) : [])
      last.add({ offset: head + offset, bytes });
  };
  const add = async ({ areFinal }: { areFinal: boolean }): Promise<void> => {
    const bytes = last.take()?.bytes;
    if (!bytes) return;
    const lastSeen = await findAttempt(deps.db, ref);
    const end = lastSeen?.log_end ?? 0;
    const stored: Buffer[] = [];
    for await (const piece of readChunks(deps.db, ref, Math.max(0, end - 2 * tail), end)) stored.push(piece.bytes);
    const lastBytes = bytes.subarray(-Math.min(COMPARED_BYTES, tail));
    if (
      Buffer.concat(stored)
        .subarray(areFinal ? -lastBytes.length : 0)
        .includes(lastBytes)
    )
      return;
    await appendLog(deps, ref, { offset: end + UNKNOWN_GAP_BYTES, bytes }, { lastSeen, trusted: true });
  };
  return {
    done: read().then(
      () => true,
      () => false,
    ),
    add,
  };
}
