import { randomUUID } from 'node:crypto';
import { describeError } from '../../lib/errors.js';
import { derivedId, sha256 } from '../../lib/hashing.js';
import type { Deps } from '../deps.js';
import type { AnswerPart } from './answer.js';
import { isFinal } from './errors.js';
import { adoptCall, pingTopic } from './retries.js';
import {
  deleteAnsweredCall,
  deleteExpiredCalls,
  heartbeatCall,
  insertCall,
  releaseCall,
  type CallRequest,
} from './store.js';

interface Caller {
  keyName: string;
  idempotencyKey: string | undefined;
  retryCount: number | null;
}

/** A call that has had no answer yet. Only the first `close` or `release` has an effect, and neither throws. */
interface OpenCall {
  /** Every retry of the call submits under this id, so only one task starts. */
  taskId: string;
  /** Marks the call as answered, so that no later request adopts it. */
  close: () => Promise<void>;
  /** Leaves the call for a retry to take over. */
  release: (how: { hungUp: boolean }) => Promise<void>;
}

const HEARTBEAT_INTERVAL_MS = 30_000;

/** Sends a heartbeat at intervals and at each ping, until the call is closed or released. */
function holdCall(
  { db, changes, log }: Deps<'db' | 'changes' | 'log'>,
  taskId: string,
  { fingerprint, holder }: CallRequest,
): OpenCall {
  const done = new AbortController();
  const startedAt = Date.now();
  const warn = (error: unknown): void =>
    log.warn({ task_id: taskId, error: describeError(error) }, 'Could not record the state of a chat call');
  const sendHeartbeats = async (): Promise<void> => {
    for await (const _ of changes.watch(pingTopic(fingerprint), done.signal, HEARTBEAT_INTERVAL_MS))
      await heartbeatCall(db, taskId, holder).catch(warn);
  };
  void sendHeartbeats();
  return {
    taskId,
    async close(): Promise<void> {
      if (done.signal.aborted) return;
      done.abort();
      await deleteAnsweredCall(db, taskId, fingerprint, (Date.now() - startedAt) / 1000).catch(warn);
    },
    async release({ hungUp }): Promise<void> {
      if (done.signal.aborted) return;
      done.abort();
      await releaseCall(db, taskId, holder, hungUp).catch(warn);
    },
  };
}

/** Begins a call, or continues the one that an earlier request began. The caller must close or release it. */
export async function openCall(
  deps: Deps<'db' | 'changes' | 'log'>,
  caller: Caller,
  content: unknown,
): Promise<OpenCall> {
  const { db } = deps;
  const { keyName, idempotencyKey, retryCount } = caller;
  // Frozen: what the task id and the fingerprint are made from, because a retry may reach an API of another version.
  if (idempotencyKey) {
    const noop = (): Promise<void> => Promise.resolve();
    return { taskId: derivedId(JSON.stringify(['chat', keyName, idempotencyKey])), close: noop, release: noop };
  }
  await deleteExpiredCalls(db);
  const request = { fingerprint: sha256(JSON.stringify([keyName, content])), retryCount, holder: randomUUID() };
  const taskId = (await adoptCall(db, request)) ?? randomUUID();
  await insertCall(db, taskId, request);
  return holdCall(deps, taskId, request);
}

/** Passes the parts on, and closes the call just before the client gets any of the answer or a final error. */
export async function* closeOnAnswer(
  call: OpenCall,
  parts: AsyncIterable<AnswerPart>,
  { isStream }: { isStream: boolean },
): AsyncGenerator<AnswerPart> {
  try {
    for await (const part of parts) {
      if (isStream || 'finish_reason' in part) await call.close();
      yield part;
    }
  } catch (error) {
    if (isFinal(error)) await call.close();
    throw error;
  }
}
