import { randomUUID } from 'node:crypto';
import { sql, type Updateable } from 'kysely';
import { describeError } from '../../lib/errors.js';
import { derivedId, sha256 } from '../../lib/hashing.js';
import type { Tables } from '../../platform/db/schema.js';
import type { Services } from '../services.js';
import type { Piece } from './answer.js';
import { isFinal } from './errors.js';
import { adoptCall, MAX_CALL_AGE, rollCallTopic } from './retries.js';

export interface Caller {
  keyName: string;
  idempotencyKey: string | undefined;
  retryCount: number | null;
}

/** A call that has had no answer yet. The first of `close` and `release` counts, and neither throws. */
export interface OpenCall {
  /** Submitting under this id again starts nothing. */
  taskId: string;
  /** The client is getting its answer, so no retry may. */
  close: () => Promise<void>;
  /** Leaves the call for a retry to take over. */
  release: (how: { hungUp: boolean }) => Promise<void>;
}

type CallServices = Pick<Services, 'db' | 'changes' | 'log'>;

const HEARTBEAT_INTERVAL_MS = 30_000;

/** Shows that a request waits for the call, whenever a retry asks, until the call is closed or released. */
function hold({ db, changes, log }: CallServices, taskId: string, fingerprint: string, holder: string): OpenCall {
  const [held, startedAt] = [new AbortController(), Date.now()];
  const warn = (error: unknown): void =>
    log.warn({ task_id: taskId, error: describeError(error) }, 'Could not record the state of a chat call');
  const update = async (change: Updateable<Tables['open_chat_calls']> = {}): Promise<void> => {
    await db
      .updateTable('open_chat_calls')
      .set({ ...change, version: sql`version + 1`, seen_at: sql`now()` })
      .where((where) => where.and({ task_id: taskId, holder }))
      .execute()
      .catch(warn);
  };
  void (async (): Promise<void> => {
    for await (const _ of changes.watch(rollCallTopic(fingerprint), held.signal, HEARTBEAT_INTERVAL_MS)) await update();
  })();
  return {
    taskId,
    async close(): Promise<void> {
      if (held.signal.aborted) return;
      held.abort();
      // An equal call that was given up before this one began must not answer a retry of this one.
      await sql`
        delete from open_chat_calls
        where task_id = ${taskId} or (fingerprint = ${fingerprint} and hung_up
          and seen_at < now() - make_interval(secs => ${(Date.now() - startedAt) / 1000}))`
        .execute(db)
        .catch(warn);
    },
    async release({ hungUp }): Promise<void> {
      if (held.signal.aborted) return;
      held.abort();
      await update({ holder: null, hung_up: hungUp });
    },
  };
}

/** Begins a call, or goes on with the one that an earlier try began. The caller closes or releases it. */
export async function openCall(services: CallServices, caller: Caller, content: unknown): Promise<OpenCall> {
  const { db } = services;
  const { keyName, idempotencyKey, retryCount } = caller;
  if (idempotencyKey) {
    const nothing = (): Promise<void> => Promise.resolve();
    return { taskId: derivedId(JSON.stringify(['chat', keyName, idempotencyKey])), close: nothing, release: nothing };
  }
  await sql`
    delete from open_chat_calls where task_id in (
      select task_id from open_chat_calls where seen_at < now() - ${MAX_CALL_AGE} for update skip locked)`.execute(db);
  const [fingerprint, holder] = [sha256(JSON.stringify([keyName, content])), randomUUID()];
  const taskId = (await adoptCall(db, { fingerprint, retryCount, holder })) ?? randomUUID();
  await db
    .insertInto('open_chat_calls')
    .values({ task_id: taskId, fingerprint, retry_count: retryCount, holder })
    .onConflict((clash) => clash.doNothing())
    .execute();
  return hold(services, taskId, fingerprint, holder);
}

/** The same pieces. The call is closed just before the client gets any of them, or the task's failure. */
export async function* closeOnAnswer(
  call: OpenCall,
  pieces: AsyncIterable<Piece>,
  { isStream }: { isStream: boolean },
): AsyncGenerator<Piece> {
  try {
    for await (const piece of pieces) {
      if (isStream || 'finish_reason' in piece) await call.close();
      yield piece;
    }
  } catch (error) {
    if (isFinal(error)) await call.close();
    throw error;
  }
}
