// A request that is sent again with the same `Idempotency-Key` gets the first answer, and does nothing more.
import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import { hmac } from '../../lib/hashing.js';
import { sleep } from '../../lib/timing.js';
import { Keyring } from '../../platform/config/keyring.js';
import type { Db } from '../../platform/db/schema.js';
import { deleteKey, findKey, holdKey, releaseKey } from './store.js';

const POLL_MS = 200;

export interface Answer {
  status: number;
  headers: Record<string, string>;
  body: string;
}

interface KeyedRequest {
  apiKey: string;
  idempotencyKey: string;
  requestHash: string;
}

/** The right to run a request. */
export interface Turn {
  creationId: string;
  end: (answer: Answer) => Promise<void>;
}

/** Returns the answer that the request has had, or else the turn to run it. It waits for a run that is under way. */
export async function answerOrTurn(
  db: Db,
  { apiKey, idempotencyKey, requestHash }: KeyedRequest,
  signal: AbortSignal,
): Promise<Answer | Turn> {
  const keyHash = hmac(apiKey, `row/${idempotencyKey}`);
  // An answer may hold a secret that is shown once. Only the caller's two keys open it, and neither is stored.
  const keyring = new Keyring([hmac(apiKey, `answer/${idempotencyKey}`)]);
  const context = { kind: 'answer', id: keyHash } as const;
  const newId = randomUUID();

  const end = (creationId: string, answer: Answer): Promise<void> => {
    if (answer.status < 400) return releaseKey(db, keyHash, keyring.seal(JSON.stringify(answer), context));
    // A first run that was refused has made nothing, so the key is free for a corrected request.
    return answer.status < 500 && creationId === newId ? deleteKey(db, keyHash) : releaseKey(db, keyHash, null);
  };

  while (!signal.aborted) {
    const creationId = await holdKey(db, { key_hash: keyHash, request_hash: requestHash, creation_id: newId });
    if (creationId) return { creationId, end: (answer) => end(creationId, answer) };
    const earlier = await findKey(db, keyHash);
    if (earlier && earlier.request_hash !== requestHash) {
      throw new ApiError(
        'idempotency_key_reused',
        'This Idempotency-Key was sent with another request; repeat that one exactly, or use a new key.',
      );
    }
    if (earlier?.sealed_answer) return JSON.parse(keyring.open(earlier.sealed_answer, context)) as Answer;
    await sleep(POLL_MS);
  }
  throw new ApiError('unavailable', 'The first request with this Idempotency-Key has not ended; try again.', {
    retryAfterSeconds: 2,
  });
}
