import { ApiError } from '../../contract/api/errors.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, from, logWindow, type LogPiece } from '../../lib/log-window.js';
import { lockAttemptLog, recordLogEnd } from '../attempts/store/evidence.js';
import type { Deps } from '../deps.js';
import { appendChunk, dropTailBefore } from './store.js';

/**
 * Adds the bytes that are new. Any number of writers may send the same bytes at the same offsets.
 * Past the limit, only the start and the end are kept. Returns false once the log is closed.
 * Only a `trusted` writer, which is a worker, may leave a gap in the start.
 */
export function appendLog(
  { db, settings }: Deps<'db' | 'settings'>,
  ref: AttemptRef,
  piece: LogPiece,
  { trusted = false } = {},
): Promise<boolean> {
  const window = logWindow(settings.logLimitBytes);
  return db.transaction().execute(async (transaction) => {
    const row = await lockAttemptLog(transaction, ref);
    if (!row || row.stopped) return false;
    const fresh = from(piece, row.log_end);
    if (fresh.bytes.length === 0) return true;
    const hasGap = fresh.offset > row.log_end;
    if (hasGap && !trusted && fresh.offset < window.head) {
      throw new ApiError('offset_mismatch', `The log has ${row.log_end} bytes; the next piece must start there.`);
    }
    const head = { offset: fresh.offset, bytes: fresh.bytes.subarray(0, Math.max(0, window.head - fresh.offset)) };
    if (head.bytes.length > 0) await appendChunk(transaction, ref, head, 0);

    const keepFrom = Math.max(endOf(head), endOf(fresh) - window.tail);
    if (keepFrom < endOf(fresh)) {
      await dropTailBefore(transaction, ref, window.head, hasGap ? fresh.offset : endOf(fresh) - window.tail);
      await appendChunk(transaction, ref, from(fresh, keepFrom), window.head);
    }
    await recordLogEnd(transaction, ref, endOf(fresh));
    return true;
  });
}
