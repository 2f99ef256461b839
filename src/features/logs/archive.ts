import { MIB } from '../../contract/api/limits.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, type LogPiece } from '../../lib/log-window.js';
import type { LogSegment } from '../../platform/db/tables/attempts.js';
import { setLogSegments } from '../attempts/store/evidence.js';
import { findAttempt } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { gapNotice } from './gap-notice.js';
import { deleteChunks, readChunks } from './store.js';

/** Frozen: archived logs are found by this key. */
export function logKeyOf({ taskId, attempt }: AttemptRef): string {
  return `logs/${taskId}/${attempt}.log`;
}

/** A log is held in memory while it moves, so this process moves only one large log at a time. */
let lastLargeMove: Promise<unknown> = Promise.resolve();

/** Moves a closed log from the database to one plain-text object. */
export async function archiveLog(deps: Deps<'db' | 'store'>, ref: AttemptRef): Promise<void> {
  const { log_end: logEnd = 0, log_segments: segments } = (await findAttempt(deps.db, ref)) ?? {};
  if (logEnd === 0 || segments) return;
  if (logEnd <= MIB) return moveLog(deps, ref, logEnd);
  const moved = lastLargeMove.then(() => moveLog(deps, ref, logEnd));
  lastLargeMove = moved.catch(() => undefined);
  return moved;
}

async function moveLog({ db, store }: Deps<'db' | 'store'>, ref: AttemptRef, logEnd: number): Promise<void> {
  const parts: Buffer[] = [];
  const segments: LogSegment[] = [];
  let position = 0;
  let end = 0;
  for await (const piece of readChunks(db, ref, 0, logEnd)) {
    const notice = piece.offset > end ? gapNotice(piece.offset - end) : Buffer.alloc(0);
    position += notice.length;
    const last = segments.at(-1);
    if (last && notice.length === 0) last.length += piece.bytes.length;
    else segments.push({ offset: piece.offset, length: piece.bytes.length, position });
    parts.push(notice, piece.bytes);
    position += piece.bytes.length;
    end = endOf(piece);
  }
  // The chunks are gone early if another worker has archived the log meanwhile.
  if (end < logEnd) return;
  await store.put(logKeyOf(ref), Buffer.concat(parts), 'text/plain; charset=utf-8');
  await deleteChunks(db, ref, setLogSegments(db, ref, segments));
}

/** An archived log from an offset on, without the notices of gaps. */
export async function* readArchive(
  { store }: Deps<'store'>,
  ref: AttemptRef,
  segments: LogSegment[],
  offset: number,
): AsyncGenerator<LogPiece> {
  const object = await store.get(logKeyOf(ref));
  if (!object) throw new Error(`The log ${logKeyOf(ref)} is no longer in the object store.`);
  let position = 0;
  for await (const bytes of object.stream as AsyncIterable<Buffer>) {
    for (const segment of segments) {
      const start = Math.max(position, segment.position + Math.max(0, offset - segment.offset));
      const stop = Math.min(position + bytes.length, segment.position + segment.length);
      if (start < stop)
        yield {
          offset: segment.offset + start - segment.position,
          bytes: bytes.subarray(start - position, stop - position),
        };
    }
    position += bytes.length;
  }
}
