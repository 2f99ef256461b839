import { ApiError } from '../../contract/api/errors.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, type LogPiece } from '../../lib/log-window.js';
import type { Db } from '../../platform/db/schema.js';
import { findAttempt, listAttemptSummaries } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { findTask, requireTask } from '../tasks/store/reads.js';
import { readArchive } from './archive.js';
import { gapNotice } from './gap-notice.js';
import { readChunks } from './store.js';
import { withTimestamps, type LogPart } from './timestamps.js';

interface Cursor extends AttemptRef {
  offset: number;
}

interface ReadOptions {
  timestamps?: boolean;
  includeLaterAttempts?: boolean;
}

interface FollowOptions extends ReadOptions {
  signal: AbortSignal;
}

async function* toBytes(db: Db, parts: AsyncIterable<LogPart>, { timestamps }: ReadOptions): AsyncGenerator<Buffer> {
  if (timestamps) yield* withTimestamps(db, parts);
  else for await (const { bytes } of parts) yield bytes;
}

async function* advance(cursor: Cursor, pieces: AsyncIterable<LogPiece>): AsyncGenerator<LogPart> {
  for await (const piece of pieces) {
    if (piece.offset > cursor.offset) yield { bytes: gapNotice(piece.offset - cursor.offset) };
    cursor.offset = endOf(piece);
    yield { ...cursor, ...piece };
  }
}

/** The log up to `end`, from the database or the archive, even if the log moves between them meanwhile. */
async function* readUpTo(deps: Deps<'db' | 'store'>, cursor: Cursor, end: number): AsyncGenerator<LogPart> {
  yield* advance(cursor, readChunks(deps.db, cursor, cursor.offset, end));
  if (cursor.offset >= end) return;
  const segments = (await findAttempt(deps.db, cursor))?.log_segments;
  if (segments) yield* advance(cursor, readArchive(deps, cursor, segments, cursor.offset));
}

/**
 * The attempt whose log to read. The first attempt counts even before it has begun. By default it is the latest, or the
 * first of the parked ones that the latest continues.
 */
export async function requireLogAttempt(db: Db, taskId: string, attempt?: number): Promise<AttemptRef> {
  const task = await requireTask(db, taskId);
  const latest = Math.max(1, task.attempt);
  if (attempt !== undefined && attempt > latest)
    throw new ApiError('not_found', `The task has no attempt ${attempt}; its latest is ${task.attempt}.`);
  if (attempt !== undefined || latest === 1) return { taskId: task.task_id, attempt: attempt ?? latest };
  const attempts = await listAttemptSummaries(db, [task.task_id]);
  const lastRetried = attempts.findLast((earlier) => earlier.attempt < latest && !earlier.parked);
  return { taskId: task.task_id, attempt: (lastRetried?.attempt ?? 0) + 1 };
}

/** What stands between the log of an attempt and that of the next. */
function nextAttemptNotice(attempt: number, wasParked = false): LogPart {
  return {
    bytes: Buffer.from(`\n[longhaul] ${wasParked ? 'continued after the answer' : `attempt ${attempt + 1}`}\n`),
  };
}

async function* readParts(deps: Deps<'db' | 'store'>, ref: AttemptRef, options: ReadOptions): AsyncGenerator<LogPart> {
  for (let row = await findAttempt(deps.db, ref); row;) {
    const { attempt, parked } = row;
    yield* readUpTo(deps, { ...ref, attempt, offset: 0 }, row.log_end);
    row =
      parked && options.includeLaterAttempts ? await findAttempt(deps.db, { ...ref, attempt: attempt + 1 }) : undefined;
    if (row) yield nextAttemptNotice(attempt, parked);
  }
}

/** An attempt's log so far, and then, with `includeLaterAttempts`, those of the attempts that continue it. */
export function readLog(
  deps: Deps<'db' | 'store'>,
  ref: AttemptRef,
  options: ReadOptions = {},
): AsyncGenerator<Buffer> {
  return toBytes(deps.db, readParts(deps, ref, options), options);
}

async function* followParts(
  deps: Deps<'db' | 'changes' | 'store'>,
  ref: AttemptRef,
  { includeLaterAttempts, signal }: FollowOptions,
): AsyncGenerator<LogPart> {
  const { db } = deps;
  let cursor = { ...ref, offset: 0 };
  for await (const _ of deps.changes.watch(ref.taskId, signal)) {
    for (;;) {
      // The state is read before the bytes, so that a closed log is read whole.
      const task = await findTask(db, ref.taskId);
      const row = await findAttempt(db, cursor);
      if (row) yield* readUpTo(deps, cursor, row.log_end);
      if (!task) return;
      const isClosed = row ? row.stopped : isEnded(task.status);
      if (!isClosed) break;
      if (!includeLaterAttempts || (isEnded(task.status) && task.attempt <= cursor.attempt)) return;
      if (task.attempt <= cursor.attempt) break;
      yield nextAttemptNotice(cursor.attempt, row?.parked);
      cursor = { ...cursor, attempt: cursor.attempt + 1, offset: 0 };
    }
  }
  // Throwing lets the reader tell an interrupted log from a finished one.
  signal.throwIfAborted();
}

/** Follows an attempt's log to its end, and then, with `includeLaterAttempts`, those of the attempts after it. */
export function followLog(
  deps: Deps<'db' | 'changes' | 'store'>,
  ref: AttemptRef,
  options: FollowOptions,
): AsyncGenerator<Buffer> {
  return toBytes(deps.db, followParts(deps, ref, options), options);
}
