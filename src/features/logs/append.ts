import { ApiError } from '../../contract/api/errors.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, from, logWindow, type LogPiece } from '../../lib/log-window.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import { moveLogEnd } from '../attempts/store/evidence.js';
import { findAttempt } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { appendChunk } from './store.js';

type LogState = Pick<AttemptRow, 'log_end' | 'stopped'>;

/** The next part of `fresh` that the log keeps, which lies in either its head or its tail, and what that part displaces. */
function nextPart(
  fresh: LogPiece,
  logEnd: number,
  { head, tail }: { head: number; tail: number },
): { part: LogPiece; drop: { from: number; to: number } } {
  if (fresh.offset < head)
    return { part: { ...fresh, bytes: fresh.bytes.subarray(0, head - fresh.offset) }, drop: { from: 0, to: 0 } };
  const part = from(fresh, endOf(fresh) - tail);
  const tailStart = part.offset > logEnd ? part.offset : Math.max(head, endOf(part) - tail);
  return { part, drop: { from: head, to: tailStart } };
}

/**
 * Adds the bytes that are new. Any number of writers may send the same bytes at the same offsets.
 * Past the limit, only the start and the end are kept. Returns false once the log is closed.
 * `lastSeen` may be out of date. Only a `trusted` writer, which is a worker, may leave a gap in the start.
 */
export async function appendLog(
  { db, settings }: Deps<'db' | 'settings'>,
  ref: AttemptRef,
  piece: LogPiece,
  { lastSeen, trusted = false }: { lastSeen: LogState | undefined; trusted?: boolean },
): Promise<boolean> {
  const window = logWindow(settings.logLimitBytes);
  for (let log = lastSeen; log && !log.stopped;) {
    const fresh = from(piece, log.log_end);
    if (fresh.bytes.length === 0) return true;
    if (fresh.offset > log.log_end && !trusted && fresh.offset < window.head) {
      throw new ApiError('offset_mismatch', `The log has ${log.log_end} bytes; the next piece must start there.`);
    }
    const { part, drop } = nextPart(fresh, log.log_end, window);
    const moveEnd = moveLogEnd(db, ref, { from: log.log_end, to: endOf(part) });
    const wasStored = await appendChunk(db, ref, part, { moveEnd, drop });
    // Otherwise another writer came first, or the log was closed.
    log = wasStored ? { log_end: endOf(part), stopped: false } : await findAttempt(db, ref);
  }
  return false;
}
