import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, from, logWindow, type LogPiece } from '../../lib/log-window.js';
import type { Db } from '../../platform/db/schema.js';
import { keyOf, updateAttempt } from '../attempts/store.js';
import type { Services } from '../services.js';

const SMALL_CHUNK_BYTES = 1500;

/** Small writes are joined, so that the number of rows is bounded by the log's size. */
async function store(transaction: Db, ref: AttemptRef, { offset, bytes }: LogPiece, earliest: number): Promise<void> {
  const joined =
    offset > earliest &&
    bytes.length < SMALL_CHUNK_BYTES &&
    (await transaction
      .updateTable('log_chunks')
      .set({ bytes: sql`bytes || ${bytes}::bytea` })
      .where((where) => where.and(keyOf(ref)))
      .where('start', '>=', Math.max(earliest, offset - SMALL_CHUNK_BYTES))
      .where(sql`start + length(bytes)`, '=', offset)
      .returning('start')
      .executeTakeFirst());
  if (!joined)
    await transaction
      .insertInto('log_chunks')
      .values({ ...keyOf(ref), start: offset, bytes })
      .execute();
}

async function dropTailBefore(transaction: Db, ref: AttemptRef, tailStart: number, offset: number): Promise<void> {
  await transaction
    .deleteFrom('log_chunks')
    .where((where) => where.and(keyOf(ref)))
    .where('start', '>=', tailStart)
    .where(sql`start + length(bytes)`, '<=', offset)
    .execute();
  await transaction
    .updateTable('log_chunks')
    .set({ start: offset, bytes: sql`substring(bytes from (${offset}::bigint - start + 1)::int)` })
    .where((where) => where.and(keyOf(ref)))
    .where('start', '>=', tailStart)
    .where('start', '<', offset)
    .execute();
}

/**
 * Adds the bytes that are new. Any number of writers may send the same bytes at the same offsets.
 * Past the limit, only the start and the end are kept. Returns false once the log is closed.
 */
export function appendLog(
  { db, settings }: Services,
  ref: AttemptRef,
  piece: LogPiece,
  { trusted = false } = {},
): Promise<boolean> {
  const window = logWindow(settings.logLimitBytes);
  return db.transaction().execute(async (transaction) => {
    const row = await transaction
      .selectFrom('attempts')
      .select(['log_end', 'stopped'])
      .where((where) => where.and(keyOf(ref)))
      .forNoKeyUpdate()
      .executeTakeFirst();
    if (!row || row.stopped) return false;
    const fresh = from(piece, row.log_end);
    if (fresh.bytes.length === 0) return true;
    const hasGap = fresh.offset > row.log_end;
    if (hasGap && !trusted && fresh.offset < window.head) {
      throw new ApiError('offset_mismatch', `The log has ${row.log_end} bytes; the next piece must start there.`);
    }
    const head = { offset: fresh.offset, bytes: fresh.bytes.subarray(0, Math.max(0, window.head - fresh.offset)) };
    if (head.bytes.length > 0) await store(transaction, ref, head, 0);

    const keepFrom = Math.max(endOf(head), endOf(fresh) - window.tail);
    if (keepFrom < endOf(fresh)) {
      await dropTailBefore(transaction, ref, window.head, hasGap ? fresh.offset : endOf(fresh) - window.tail);
      await store(transaction, ref, from(fresh, keepFrom), window.head);
    }
    await updateAttempt(transaction, ref, { log_end: endOf(fresh) }, { announced: true });
    return true;
  });
}
