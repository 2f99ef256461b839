// `log_chunks` holds each attempt's log until it is archived, and `log_times` when its bytes arrived.
import { sql, type RawBuilder } from 'kysely';
import { MIB } from '../../contract/api/limits.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, from, type LogPiece } from '../../lib/log-window.js';
import type { Db, FirstStep } from '../../platform/db/schema.js';
import type { LogTimesTable } from '../../platform/db/tables/logs.js';

const SMALL_CHUNK_BYTES = 1500;
const TIMES_PER_READ = 1000;

export type LogTime = Pick<LogTimesTable, 'at' | 'start' | 'stop'>;

function isOf({ taskId, attempt }: AttemptRef): RawBuilder<boolean> {
  return sql`task_id = ${taskId} and attempt = ${attempt}`;
}

/** The live log from `offset` to at least `end`, about two mebibytes at a time. It stops early if the log is archived. */
export async function* readChunks(db: Db, ref: AttemptRef, offset: number, end: number): AsyncGenerator<LogPiece> {
  for (let next = offset; next < end;) {
    const { rows } = await sql<{ start: number; bytes: Buffer }>`
      select start, bytes from log_chunks
      where ${isOf(ref)} and start + length(bytes) > ${next}
        and start >= coalesce((select max(start) from log_chunks where ${isOf(ref)} and start <= ${next}), 0)
        and start <= coalesce((select min(start) from log_chunks where ${isOf(ref)} and start >= ${next}), ${next}) + ${MIB}
      order by start`.execute(db);
    if (rows.length === 0) return;
    for (const { start, bytes } of rows) {
      const piece = from({ offset: start, bytes }, next);
      next = endOf(piece);
      yield piece;
    }
  }
}

/**
 * Stores a piece if `moveEnd` succeeds, and returns whether it did. The bytes in the range `drop` are removed.
 * A small piece is joined to the chunk before it, so that the log's size bounds the number of rows. It is never joined
 * to a chunk that starts before the end of `drop`, which keeps the log's head and tail in separate rows.
 * The pieces of one second share a row of `log_times`, so that the task's running time bounds those rows.
 */
export async function appendChunk(
  db: Db,
  ref: AttemptRef,
  { offset, bytes }: LogPiece,
  { moveEnd, drop }: { moveEnd: FirstStep; drop: { from: number; to: number } },
): Promise<boolean> {
  const joinFrom = bytes.length < SMALL_CHUNK_BYTES ? Math.max(drop.to, offset - SMALL_CHUNK_BYTES) : offset;
  const startsInDrop = sql`${isOf(ref)} and start >= ${drop.from} and start < ${drop.to}`;
  const { rows } = await sql`
    with moved as (${moveEnd}),
    piece as (select ${bytes}::bytea as added from moved),
    dropped as (delete from log_chunks using moved where ${startsInDrop} and start + length(bytes) <= ${drop.to}),
    trimmed as (
      update log_chunks set start = ${drop.to}, bytes = substring(bytes from (${drop.to}::bigint - start + 1)::int)
      from moved where ${startsInDrop} and start + length(bytes) > ${drop.to}),
    joined as (
      update log_chunks set bytes = bytes || added
      from piece where ${isOf(ref)} and start >= ${joinFrom} and start + length(bytes) = ${offset} returning start),
    inserted as (
      insert into log_chunks (task_id, attempt, start, bytes)
      select ${ref.taskId}::uuid, ${ref.attempt}::int, ${offset}::bigint, added from piece where not exists (select from joined)),
    timed as (
      insert into log_times (task_id, attempt, at, start, stop)
      select ${ref.taskId}::uuid, ${ref.attempt}::int, date_trunc('second', clock_timestamp()),
        ${offset}::bigint, ${offset + bytes.length}::bigint from moved
      on conflict (task_id, attempt, at) do update set stop = excluded.stop)
    select true from moved`.execute(db);
  return rows.length > 0;
}

/** The first times of the bytes from `offset` on. `since` spares reading those that are known to be earlier. */
export function findLogTimes(
  db: Db,
  ref: AttemptRef,
  { offset, since = new Date(0) }: { offset: number; since?: Date },
): Promise<LogTime[]> {
  return db
    .selectFrom('log_times')
    .select(['at', 'start', 'stop'])
    .where(isOf(ref))
    .where('at', '>=', since)
    .where('stop', '>', offset)
    .orderBy('at')
    .limit(TIMES_PER_READ)
    .execute();
}

/** Deletes a log's chunks once `markArchived` has recorded where they went. */
export async function deleteChunks(db: Db, ref: AttemptRef, markArchived: FirstStep): Promise<void> {
  await sql`
    with archived as (${markArchived})
    delete from log_chunks where ${isOf(ref)} and exists (select from archived)`.execute(db);
}
