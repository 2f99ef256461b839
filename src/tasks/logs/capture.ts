import { describeError } from '../../contract/errors.js';
import type { LogPiece } from '../../contract/log-window.js';
import type { AttemptRef } from '../../contract/progress.js';
import type { TaskSpec } from '../../contract/task-spec.js';
import { LogShipper } from '../../system/log-shipper.js';
import { findAttempt, locate } from '../rows.js';
import type { WorkerServices } from '../services.js';
import { appendLog } from './append.js';
import { readChunks } from './chunks.js';

const COMPARED_BYTES = 4096;

interface Stored {
  start: Buffer;
  end: number;
  usesRunner: boolean;
}

/** A node rotates long logs, and then its copy no longer starts where the stored one does. */
async function* aligned(pieces: AsyncIterable<LogPiece>, stored: Stored): AsyncGenerator<LogPiece> {
  let shift: number | undefined;
  for await (const { offset, bytes } of pieces) {
    const length = Math.min(bytes.length, stored.start.length);
    shift ??= bytes.subarray(0, length).equals(stored.start.subarray(0, length)) ? 0 : stored.end + 1;
    // The runner's own copy is better than a rotated one.
    if (shift > 0 && stored.usesRunner) return;
    yield { offset: offset + shift, bytes };
  }
}

async function copy(
  services: WorkerServices,
  ref: AttemptRef,
  pieces: AsyncIterable<LogPiece>,
  signal: AbortSignal,
): Promise<boolean> {
  const shipper: LogShipper = new LogShipper(services.settings.logLimitBytes, async (piece) => {
    if (!(await appendLog(services, ref, piece, { trusted: true }))) shipper.abandon();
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

/**
 * Opens the runtime's record of an agent's output.
 * The function returned copies it into the task's log, and says whether it got to the end.
 */
export async function openCapture(
  services: WorkerServices,
  spec: TaskSpec,
  ref: AttemptRef,
  signal: AbortSignal,
): Promise<() => Promise<boolean>> {
  const { db, log } = services;
  const { runtime, place } = locate(services, spec, ref);
  // A node that cannot be reached must not keep its pod from being stopped.
  const pieces = await runtime.openLog(place, signal).catch((error: unknown) => {
    log.warn({ task_id: ref.taskId, error: describeError(error) }, "The agent's output cannot be read");
  });
  return async () => {
    if (!pieces) return false;
    const first = (await readChunks(db, ref, 0).next()).value as LogPiece | undefined;
    const start = first?.bytes.subarray(0, COMPARED_BYTES) ?? Buffer.alloc(0);
    const end = first ? ((await findAttempt(db, ref))?.log_end ?? 0) : 0;
    return copy(services, ref, aligned(pieces, { start, end, usesRunner: spec.runnerType !== undefined }), signal);
  };
}
