import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';

/** One HTTP request for a chat call. A client's retries are further requests for the same call. */
export interface CallRequest {
  /** Equal calls have the same fingerprint. */
  fingerprint: string;
  retryCount: number | null;
  /** This request's own id, which the call's row has for as long as the request waits for the answer. */
  holder: string;
}

export interface StoredCall {
  task_id: string;
  holder: string | null;
  /** Grows with every write, so a change shows that the holder is alive. */
  version: number;
}

/** Longer than the official clients wait for an answer before they retry. */
const MAX_CALL_AGE = sql`interval '15 minutes'`;
/** Covers only the back-off of a client that does not count retries, because any of its requests may be a new call. */
const MAX_UNCOUNTED_AGE = sql`interval '3 minutes'`;
/** A client that lost its connection retries within seconds, and one that hung up on purpose never does. */
const MAX_HUNG_UP_AGE = sql`interval '1 minute'`;

export async function insertCall(
  db: Db,
  taskId: string,
  { fingerprint, retryCount, holder }: CallRequest,
): Promise<void> {
  await db
    .insertInto('open_chat_calls')
    .values({ task_id: taskId, fingerprint, retry_count: retryCount, holder })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function heartbeatCall(db: Db, taskId: string, holder: string): Promise<void> {
  await db
    .updateTable('open_chat_calls')
    .set({ version: sql`version + 1`, seen_at: sql`now()` })
    .where((where) => where.and({ task_id: taskId, holder }))
    .execute();
}

export async function releaseCall(db: Db, taskId: string, holder: string, hungUp: boolean): Promise<void> {
  await db
    .updateTable('open_chat_calls')
    .set({ holder: null, hung_up: hungUp, version: sql`version + 1`, seen_at: sql`now()` })
    .where((where) => where.and({ task_id: taskId, holder }))
    .execute();
}

/** Also deletes equal calls that were hung up before this one began, so that a retry of this one cannot adopt them. */
export async function deleteAnsweredCall(
  db: Db,
  taskId: string,
  fingerprint: string,
  ageSeconds: number,
): Promise<void> {
  await sql`
    delete from open_chat_calls
    where task_id = ${taskId} or (fingerprint = ${fingerprint} and hung_up
      and seen_at < now() - make_interval(secs => ${ageSeconds}))`.execute(db);
}

export async function deleteExpiredCalls(db: Db): Promise<void> {
  await sql`
    delete from open_chat_calls where task_id in (
      select task_id from open_chat_calls where seen_at < now() - ${MAX_CALL_AGE} for update skip locked)`.execute(db);
}

/** The calls that this request may be a retry of, latest first. */
export function listAdoptableCalls(db: Db, { fingerprint, retryCount }: CallRequest): Promise<StoredCall[]> {
  // Without a count, a retry after a hang-up looks the same as a person who stops and asks again.
  const mayBeEarlierTry =
    retryCount === null
      ? sql<boolean>`retry_count is null and not hung_up and seen_at > now() - ${MAX_UNCOUNTED_AGE}`
      : sql<boolean>`retry_count < ${retryCount}
          and seen_at > now() - case when hung_up then ${MAX_HUNG_UP_AGE} else ${MAX_CALL_AGE} end`;
  return db
    .selectFrom('open_chat_calls')
    .select(['task_id', 'holder', 'version'])
    .where('fingerprint', '=', fingerprint)
    .where(mayBeEarlierTry)
    .orderBy('seen_at', 'desc')
    .execute();
}

/** Makes the request the call's holder. Returns false if the call has changed since it was read. */
export async function claimCall(
  db: Db,
  { task_id, version }: StoredCall,
  { retryCount, holder }: CallRequest,
): Promise<boolean> {
  const claimed = await db
    .updateTable('open_chat_calls')
    .set({ holder, retry_count: retryCount, hung_up: false, version: version + 1, seen_at: sql`now()` })
    .where((where) => where.and({ task_id, version }))
    .returning('task_id')
    .executeTakeFirst();
  return claimed !== undefined;
}

/**
 * Returns the task of a call that a 0.1 API recorded in `chat_calls`, as happens in a rolling upgrade. That API cannot
 * have answered while the task is active, so this also reads `tasks`.
 */
export async function claimLegacyCall(db: Db, fingerprint: string): Promise<string | undefined> {
  const { rows } = await sql<{ task_id: string }>`
    delete from chat_calls
    where fingerprint = ${fingerprint}
      and exists (select from tasks where task_id = chat_calls.task_id and ended_at is null)
    returning task_id`.execute(db);
  return rows[0]?.task_id;
}
