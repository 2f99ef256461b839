// The `log_chunks` table: each attempt's log, until it is archived.
import { sql } from 'kysely';
import { MIB } from '../../contract/api/limits.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, from, type LogPiece } from '../../lib/log-window.js';
import type { Db } from '../../platform/db/schema.js';
import { keyOf } from '../attempts/store/lookups.js';

const SMALL_CHUNK_BYTES = 1500;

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

/**
 * A small piece is joined to the chunk before it, so that the log's size bounds the number of rows.
 * It is never joined to a chunk that starts before `joinFrom`, which keeps the log's head and tail in separate rows.
 */
export async function appendChunk(
  transaction: Db,
  ref: AttemptRef,
  { offset, bytes }: LogPiece,
  joinFrom: number,
): Promise<void> {
  const joined =
    offset > joinFrom &&
    bytes.length < SMALL_CHUNK_BYTES &&
    (await transaction
      .updateTable('log_chunks')
      .set({ bytes: sql`bytes || ${bytes}::bytea` })
      .where((where) => where.and(keyOf(ref)))
      .where('start', '>=', Math.max(joinFrom, offset - SMALL_CHUNK_BYTES))
      .where(sql`start + length(bytes)`, '=', offset)
      .returning('start')
      .executeTakeFirst());
  if (!joined)
    await transaction
      .insertInto('log_chunks')
      .values({ ...keyOf(ref), start: offset, bytes })
      .execute();
}

/** Drops the bytes from `tailStart` up to `offset`. */
export async function dropTailBefore(
  transaction: Db,
  ref: AttemptRef,
  tailStart: number,
  offset: number,
): Promise<void> {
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

export async function deleteChunks(db: Db, ref: AttemptRef): Promise<void> {
  await db
    .deleteFrom('log_chunks')
    .where((where) => where.and(keyOf(ref)))
    .execute();
}
