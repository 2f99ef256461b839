import { sql } from 'kysely';
import { MIB } from '../../contract/api/limits.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, from, type LogPiece } from '../../lib/log-window.js';
import type { Db } from '../../platform/db/schema.js';
import { keyOf } from '../attempts/store.js';

/** The live log from an offset on, read about two mebibytes at a time. */
export async function* readChunks(db: Db, ref: AttemptRef, offset: number): AsyncGenerator<LogPiece> {
  for (let next = offset; ;) {
    const unread = db
      .selectFrom('log_chunks')
      .where((where) => where.and(keyOf(ref)))
      .where('start', '>', next - 2 * MIB)
      .where(sql`start + length(bytes)`, '>', next);
    const rows = await unread
      .select(['start', 'bytes'])
      .where('start', '<=', unread.select(sql<number>`min(start) + ${MIB}`.as('until')))
      .orderBy('start')
      .execute();
    if (rows.length === 0) return;
    for (const { start, bytes } of rows) {
      const piece = from({ offset: start, bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) }, next);
      next = endOf(piece);
      yield piece;
    }
  }
}

export function gapNotice(bytes: number): Buffer {
  // A gap of one byte stands for one of unknown size: the node had rotated the container's log.
  const what =
    bytes === 1 ? 'some output may be missing here' : `${bytes} bytes left out: the log passed its size limit`;
  return Buffer.from(`\n[longhaul] ${what}\n`);
}
