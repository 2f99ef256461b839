import { CANCELLERS } from '../../contract/api/cancellers.js';
import { ApiError } from '../../contract/api/errors.js';
import type { Deps } from '../deps.js';
import { cancelTask } from '../tasks/cancel.js';

/**
 * Cancels the task of a call whose connection closed early, unless the settings keep it. A proxy's time-out looks the
 * same as a client that hangs up, so the task's error names both.
 */
export async function cancelAbandonedTask(
  deps: Deps<'db' | 'temporal' | 'settings' | 'log'>,
  taskId: string,
  elapsedMs: number,
): Promise<void> {
  if (deps.settings.chatOnHangUp === 'keep') return;
  const cause =
    `The chat call's connection closed after ${Math.round(elapsedMs / 1000)} s, which cancels its task. ` +
    'If the client did not hang up, raise the time-out of the proxy or load balancer in front of Longhaul, ' +
    'or set LONGHAUL_CHAT_ON_HANG_UP=keep.';
  await cancelTask(deps, taskId, CANCELLERS.hangUp, cause).catch((error: unknown) => {
    if (!(error instanceof ApiError)) deps.log.warn({ task_id: taskId, err: error }, 'Could not cancel a chat task');
  });
}
