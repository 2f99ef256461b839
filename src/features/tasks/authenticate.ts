import { ApiError } from '../../contract/api/errors.js';
import { attemptSigningKey, signCallback } from '../../contract/runner/signing.js';
import { sameSecret, sha256 } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { findAttempt } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { lockTask, requireTask } from './store/reads.js';

/** A token outlives its task by this long, so that an agent can repeat a callback whose response was lost. */
const TOKEN_GRACE_MS = 5 * 60_000;

export interface AgentCaller {
  task: TaskRow;
  attempt: AttemptRow;
}

/** A token works for the latest attempt of its own task, until shortly after the ending. */
export async function authenticateAgent(db: Db, taskId: string, token: string | undefined): Promise<AgentCaller> {
  const task = await requireTask(db, taskId);
  const attempt = await findAttempt(db, { taskId: task.task_id, attempt: task.attempt });
  const expired = task.ended_at !== null && Date.now() - task.ended_at.getTime() > TOKEN_GRACE_MS;
  if (!attempt || !token || !sameSecret(sha256(token), attempt.token_hash) || expired) {
    throw new ApiError('invalid_token', 'The token is missing, wrong or no longer valid.');
  }
  return { task, attempt };
}

export function assertNotStopped(attempt: AttemptRow | undefined): asserts attempt is AttemptRow {
  if (!attempt || attempt.stopped)
    throw new ApiError('attempt_ended', 'This attempt has ended, and its evidence is closed.');
}

/** Changes a task's evidence in a transaction, unless the attempt has been stopped meanwhile. */
export function withOpenAttempt<T>(
  db: Db,
  caller: AgentCaller,
  change: (transaction: Db, current: AgentCaller) => Promise<T>,
): Promise<T> {
  const ref = { taskId: caller.task.task_id, attempt: caller.attempt.attempt };
  return db.transaction().execute(async (transaction) => {
    const task = await lockTask(transaction, ref.taskId);
    const attempt = await findAttempt(transaction, ref);
    assertNotStopped(attempt);
    return change(transaction, { task, attempt });
  });
}

export function checkSignature(
  { settings }: Deps<'settings'>,
  { task }: AgentCaller,
  body: Buffer,
  signature: string | undefined,
): void {
  const key = settings.callbackSigningKey;
  if (!key) return;
  const keys = [key, attemptSigningKey(key, task.task_id, task.attempt)];
  if (!keys.some((candidate) => sameSecret(signCallback(candidate, task.task_id, body), signature ?? ''))) {
    throw new ApiError('invalid_signature', 'The X-Kohakku-Signature header is missing or wrong.');
  }
}
