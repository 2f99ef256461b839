import { attemptSigningKey } from '../../contract/runner/signing.js';
import { StepError } from '../../contract/workflow/errors.js';
import { sha256 } from '../../lib/hashing.js';
import type { Keyring } from '../../platform/config/keyring.js';
import type { Settings } from '../../platform/config/settings.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { LaunchSpec } from '../../platform/runtimes/runtime.js';

/** Frozen: workers of different releases must derive the same token for one attempt. */
function tokenText({ task_id, seq }: Pick<TaskRow, 'task_id' | 'seq'>, attempt: number): string {
  return `token/${task_id}/${seq}/${attempt}`;
}

/** The token under the current key. It is derived, so a repeated launch gets the same one and only its hash is stored. */
export function deriveToken(keyring: Keyring, task: Pick<TaskRow, 'task_id' | 'seq'>, attempt: number): string {
  return keyring.sign(tokenText(task, attempt));
}

/** The token that the attempt was begun with, which an earlier try may have derived under an older key. */
export function recoverToken(keyring: Keyring, task: TaskRow, { attempt, token_hash }: AttemptRow): string {
  const token = keyring.signatures(tokenText(task, attempt)).find((candidate) => sha256(candidate) === token_hash);
  if (!token) throw new StepError('ConfigError', 'The workers do not all have the same LONGHAUL_SECRET_KEY.');
  return token;
}

/** Adds the secrets with which the agent calls the API. */
export function withCredentials({ callbackSigningKey: key }: Settings, launch: LaunchSpec, token: string): LaunchSpec {
  const signing = key && { LONGHAUL_CALLBACK_KEY: attemptSigningKey(key, launch.taskId, launch.attempt) };
  return { ...launch, secretEnv: { ...launch.secretEnv, CALLBACK_TOKEN: token, ...signing } };
}
