import { sql } from 'kysely';
import { sleep } from '../../lib/timing.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';

/** One request for a call. Equal calls have the same fingerprint. */
export interface Try {
  fingerprint: string;
  retryCount: number | null;
  /** Names this request. */
  holder: string;
}

interface Candidate {
  task_id: string;
  holder: string | null;
  version: number;
}

/** Longer than the official clients wait for an answer before they try again. */
export const MAX_CALL_AGE = sql`interval '15 minutes'`;
/** Any call of a client that does not count may be a new one, so this covers its back-off and no more. */
const MAX_UNCOUNTED_AGE = sql`interval '3 minutes'`;
/** A client that has lost its connection is back within seconds. One that hung up on purpose never is. */
const MAX_HUNG_UP_AGE = sql`interval '1 minute'`;

const ROLL_CALL_TIMEOUT_MS = 5000;
const ROLL_CALL_INTERVAL_MS = 100;

/** Asks the requests that hold these calls to show that they are alive. */
export function rollCallTopic(fingerprint: string): string {
  return `chat/${fingerprint}`;
}

function findCandidates(db: Db, { fingerprint, retryCount }: Try): Promise<Candidate[]> {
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

/** The calls for which no request waits, latest first. A holder that stays silent was in an API that has died. */
async function findUnattended(db: Db, attempt: Try): Promise<Candidate[]> {
  let calls = await findCandidates(db, attempt);
  const versions = new Map(calls.map(({ task_id, version }) => [task_id, version]));
  const isSilent = (call: Candidate): boolean => call.holder !== null && versions.get(call.task_id) === call.version;
  const deadline = Date.now() + ROLL_CALL_TIMEOUT_MS;
  while (calls.some(isSilent) && Date.now() < deadline) {
    await notify(db, rollCallTopic(attempt.fingerprint));
    await sleep(ROLL_CALL_INTERVAL_MS);
    calls = await findCandidates(db, attempt);
  }
  return calls.filter((call) => call.holder === null || isSilent(call));
}

/** In a rolling upgrade, the first try may have gone to a 0.1 API. That has not answered while the task is active. */
async function takeLegacyCall(db: Db, fingerprint: string): Promise<string | undefined> {
  const { rows } = await sql<{ task_id: string }>`
    delete from chat_calls
    where fingerprint = ${fingerprint}
      and exists (select from tasks where task_id = chat_calls.task_id and ended_at is null)
    returning task_id`.execute(db);
  return rows[0]?.task_id;
}

/**
 * Takes over the call that this request is a retry of, and returns its task's id. OpenAI's clients send nothing that
 * names a call, so that is an equal call which has had no answer and for which no other request waits.
 */
export async function adoptCall(db: Db, attempt: Try): Promise<string | undefined> {
  const { fingerprint, retryCount, holder } = attempt;
  if (retryCount === 0) return undefined;
  for (const { task_id, version } of await findUnattended(db, attempt)) {
    const adopted = await db
      .updateTable('open_chat_calls')
      .set({ holder, retry_count: retryCount, hung_up: false, version: version + 1, seen_at: sql`now()` })
      .where((where) => where.and({ task_id, version }))
      .returning('task_id')
      .executeTakeFirst();
    if (adopted) return task_id;
  }
  return retryCount === null ? undefined : takeLegacyCall(db, fingerprint);
}
