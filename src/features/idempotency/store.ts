import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';

/** Longer than a request takes when Temporal or the object store times out. */
const HELD_UNTIL = sql<Date>`now() + interval '30 seconds'`;
const OLDEST_KEPT = sql<Date>`now() - interval '24 hours'`;

interface KeyedRequest {
  key_hash: string;
  request_hash: string;
  creation_id: string;
}

/** Returns the creation id if the caller now holds the key: it is new, or the run before ended without an answer. */
export async function holdKey(db: Db, request: KeyedRequest): Promise<string | undefined> {
  const held = await db
    .insertInto('idempotency_keys')
    .values({ ...request, held_until: HELD_UNTIL })
    .onConflict((conflict) =>
      conflict
        .column('key_hash')
        .doUpdateSet({ held_until: HELD_UNTIL })
        .where('idempotency_keys.request_hash', '=', request.request_hash)
        .where('idempotency_keys.held_until', '<=', sql<Date>`now()`),
    )
    .returning('creation_id')
    .executeTakeFirst();
  return held?.creation_id;
}

export function findKey(
  db: Db,
  keyHash: string,
): Promise<{ request_hash: string; sealed_answer: string | null } | undefined> {
  return db
    .selectFrom('idempotency_keys')
    .select(['request_hash', 'sealed_answer'])
    .where('key_hash', '=', keyHash)
    .executeTakeFirst();
}

/** Without an answer, the next repeat runs at once. */
export async function releaseKey(db: Db, keyHash: string, sealedAnswer: string | null): Promise<void> {
  await db
    .updateTable('idempotency_keys')
    .set({ sealed_answer: sealedAnswer, held_until: sealedAnswer ? null : sql`now()` })
    .where('key_hash', '=', keyHash)
    .where('sealed_answer', 'is', null)
    .execute();
}

export async function deleteKey(db: Db, keyHash: string): Promise<void> {
  await db.deleteFrom('idempotency_keys').where('key_hash', '=', keyHash).where('sealed_answer', 'is', null).execute();
}

export async function removeExpiredIdempotencyKeys(db: Db): Promise<void> {
  await db.deleteFrom('idempotency_keys').where('created_at', '<', OLDEST_KEPT).execute();
}
