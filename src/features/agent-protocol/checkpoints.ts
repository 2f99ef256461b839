import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import type { Checkpoint, Finished, RunPlan } from '../../contract/runner/run-plan.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import { earlierMessages } from '../events/messages.js';
import { inputsOf } from '../files/inputs.js';
import { dropBytes, keepBytes, openBytes, type Incoming } from '../files/objects.js';
import type { Services } from '../services.js';
import { findSession, sessionPrefix } from '../sessions/store.js';
import { assertNotStopped, withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';
import { programOf, specOf } from '../tasks/store.js';

export type CheckpointPart = 'transcript' | 'workspace';

async function lastPush(db: Db, { session_id }: TaskRow): Promise<Checkpoint['pushed']> {
  const row = await db
    .selectFrom('attempts')
    .innerJoin('tasks', 'tasks.task_id', 'attempts.task_id')
    .select('attempts.workspace')
    .where('tasks.session_id', '=', session_id)
    .where(sql<boolean>`attempts.workspace->>'pushed_sha' is not null`)
    .orderBy('attempts.launched_at', 'desc')
    .limit(1)
    .executeTakeFirst();
  const { pushed_branch: branch, pushed_sha: sha } = row?.workspace ?? {};
  return branch && sha ? { branch, sha } : undefined;
}

async function countVerifyRounds(db: Db, { task_id }: TaskRow): Promise<number> {
  const rounds = db
    .selectFrom('task_events')
    .select('id')
    .where((where) => where.and({ task_id, type: 'verify' }));
  return (await rounds.execute()).length;
}

/** Everything that the runner needs beyond the brief. A session's first attempt asks for nothing that it cannot have. */
export async function planFor({ db, settings }: Services, { task, attempt }: AgentCaller): Promise<RunPlan> {
  const continues = task.resumes || task.attempt > 1;
  const [{ options = {} }, inputs, session, messages, pushed, verifyRounds] = await Promise.all([
    programOf(db, task.task_id),
    task.resumes || specOf(task).hasInputs ? inputsOf(db, task) : [],
    continues && task.session_id ? findSession(db, task.session_id) : undefined,
    task.attempt > 1 ? earlierMessages(db, task) : [],
    continues && specOf(task).repo ? lastPush(db, task) : undefined,
    task.attempt > 1 ? countVerifyRounds(db, task) : 0,
  ]);
  return {
    options,
    inputs,
    checkpoint: {
      cli_session_id: session?.transcript_key ? session.cli_session_id : null,
      has_workspace: Boolean(session?.workspace_key),
      workspace_format: session?.workspace_format,
      is_own: session?.saved_by === task.task_id,
      pushed,
    },
    spent: {
      tokens: (task.tokens_used ?? 0) - (attempt.tokens_used ?? 0),
      cost_usd: (task.cost_usd ?? 0) - (attempt.cost_usd ?? 0),
      verify_rounds: verifyRounds,
    },
    finish: task.result_metadata as Finished | null,
    messages,
    file_limit_bytes: settings.fileLimitBytes,
    checkpoint_seconds: settings.checkpointSeconds,
  };
}

export async function openInput(services: Services, { task }: AgentCaller, fileId: string): Promise<StoredObject> {
  if (!(await inputsOf(services.db, task)).some(({ id }) => id === fileId))
    throw new ApiError('not_found', 'The task has no such input.');
  const file = await services.db
    .selectFrom('files')
    .select('object_key')
    .where('file_id', '=', fileId)
    .executeTakeFirst();
  return openBytes(services, file?.object_key, `The file ${fileId}`);
}

export async function openCheckpoint(
  services: Services,
  caller: AgentCaller,
  part: CheckpointPart,
): Promise<StoredObject> {
  // A later task of the session may have written it by now.
  assertNotStopped(caller.attempt);
  const session = await findSession(services.db, caller.task.session_id ?? caller.task.task_id);
  return openBytes(services, session?.[`${part}_key`], `The session's ${part}`);
}

/** Replaces one part of the session's checkpoint. The old one goes only once the new one is recorded. */
export async function takeCheckpoint(
  services: Services,
  caller: AgentCaller,
  { part, cliSessionId }: { part: CheckpointPart; cliSessionId?: string },
  incoming: Incoming,
): Promise<void> {
  const { session_id: sessionId, task_id } = caller.task;
  assertNotStopped(caller.attempt);
  if (!sessionId) throw new ApiError('not_applicable', 'The task has no session.');
  const { object_key } = await keepBytes(services, sessionPrefix(sessionId), incoming);
  const old = await withOpenAttempt(services, caller, async (transaction) => {
    const session = await findSession(transaction, sessionId);
    // An attempt whose conversation was not saved has not yet told the model of its task.
    const savedBy = part === 'transcript' || session?.agent_type === 'shell' ? task_id : undefined;
    const format = caller.attempt.capabilities?.includes('checkpoint_2') ? 2 : 1;
    await transaction
      .updateTable('sessions')
      .set({
        [`${part}_key`]: object_key,
        workspace_format: part === 'workspace' ? format : undefined,
        cli_session_id: cliSessionId,
        saved_by: savedBy,
      })
      .where('session_id', '=', sessionId)
      .execute();
    return session?.[`${part}_key`];
  });
  await dropBytes(services, old);
}
