import { ApiError } from '../../contract/api/errors.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import { clearEarlierHandovers } from '../attempts/store/handovers.js';
import { refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { openBytes, removeContent, storeContent, type Incoming } from '../files/objects.js';
import { findSession, recordCheckpoint, sessionPrefix } from '../sessions/store.js';
import { assertNotStopped, withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';

type CheckpointPart = 'transcript' | 'workspace';

export async function openCheckpoint(
  deps: Deps<'db' | 'store'>,
  caller: AgentCaller,
  part: CheckpointPart,
): Promise<StoredObject> {
  // Once the attempt is stopped, the checkpoint may belong to a later task of the session.
  assertNotStopped(caller.attempt);
  const session = await findSession(deps.db, caller.task.session_id ?? caller.task.task_id);
  return openBytes(deps, session?.[`${part}_key`], `The session's ${part}`);
}

/** Replaces one part of the session's checkpoint. The old object is removed only once the new one is recorded. */
export async function receiveCheckpoint(
  deps: Deps<'db' | 'store' | 'settings'>,
  caller: AgentCaller,
  { part, cliSessionId }: { part: CheckpointPart; cliSessionId?: string },
  incoming: Incoming,
): Promise<void> {
  const { session_id: sessionId, task_id } = caller.task;
  assertNotStopped(caller.attempt);
  if (!sessionId) throw new ApiError('not_applicable', 'The task has no session.');
  const { object_key } = await storeContent(deps, sessionPrefix(sessionId), incoming);
  const replacedKey = await withOpenAttempt(deps.db, caller, async (transaction) => {
    const session = await findSession(transaction, sessionId);
    // The checkpoint is the task's own only once its transcript is saved, or a retry would never give the model the
    // task. A shell agent has no transcript.
    const savedBy = part === 'transcript' || session?.agent_type === 'shell' ? task_id : undefined;
    const format = caller.attempt.capabilities?.includes('checkpoint_2') ? 2 : 1;
    const workspaceFormat = part === 'workspace' ? format : undefined;
    await recordCheckpoint(transaction, sessionId, {
      part,
      objectKey: object_key,
      workspaceFormat,
      cliSessionId,
      savedBy,
    });
    // The conversation now has the answer, so a retry must not be given it, or its permission, again.
    if (part === 'transcript') await clearEarlierHandovers(transaction, refOf(caller.attempt));
    return session?.[`${part}_key`];
  });
  await removeContent(deps, replacedKey);
}
