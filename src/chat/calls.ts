import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { derivedId, sha256 } from '../contract/signing.js';
import type { Db } from '../db/schema.js';

export interface Caller {
  keyName: string;
  idempotencyKey: string | undefined;
  /** The official clients count their tries in a header. */
  isRetry: boolean;
}

/** Longer than the official clients wait for an answer before they try again. */
const KEPT = sql`interval '15 minutes'`;

/**
 * The id of a call's task. OpenAI's clients retry by themselves and send no idempotency key, so a retry takes the id
 * of the latest call with the same key and content. Submitting under that id again starts nothing.
 */
export async function taskIdFor(db: Db, caller: Caller, content: unknown): Promise<string> {
  const { keyName, idempotencyKey, isRetry } = caller;
  if (idempotencyKey) return derivedId(JSON.stringify(['chat', keyName, idempotencyKey]));
  await sql`
    delete from chat_calls where fingerprint in (
      select fingerprint from chat_calls
      where at < now() - ${KEPT} and not exists (
        select from tasks where task_id = chat_calls.task_id and coalesce(ended_at, now()) > now() - ${KEPT})
      for update skip locked)`.execute(db);
  const { task_id } = await db
    .insertInto('chat_calls')
    .values({ fingerprint: sha256(JSON.stringify([keyName, content])), task_id: randomUUID() })
    .onConflict((clash) =>
      clash
        .column('fingerprint')
        .doUpdateSet({ at: sql`now()`, task_id: sql.ref(isRetry ? 'chat_calls.task_id' : 'excluded.task_id') }),
    )
    .returning('task_id')
    .executeTakeFirstOrThrow();
  return task_id;
}
