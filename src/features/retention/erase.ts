// Deletes a task together with the copies of its text that other features have made.
import { describeError } from '../../lib/errors.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { Deps } from '../deps.js';
import { awaitClosedWorkflow, deleteTask } from '../execution/delete-task.js';
import { forgetTaskInHistory, removeDiscardedSummaries } from '../session-history/forget.js';
import { forgetConversations } from '../sessions/forget.js';
import { forgetTaskInTriggers } from '../triggers/store.js';
import { forgetTaskInDeliveries } from '../webhooks/delivery-store.js';

type EraseDeps = Deps<'db' | 'changes' | 'store' | 'temporal' | 'log'>;

async function forgetCopies(transaction: Db, task: TaskRow): Promise<void> {
  await forgetTaskInHistory(transaction, task);
  await forgetTaskInTriggers(transaction, task.task_id);
  await forgetTaskInDeliveries(transaction, task.task_id);
}

export function eraseTask(
  deps: Deps<'db' | 'changes' | 'store'>,
  taskId: string,
  deadline: AbortSignal,
): Promise<TaskRow> {
  return deleteTask(deps, taskId, deadline, forgetCopies);
}

/** Removes what a deletion can only mark, in all sessions or in one: saved conversations, and the summariser's tasks. */
export async function finishErasing(deps: EraseDeps, sessionId?: string): Promise<void> {
  await forgetConversations(deps, sessionId);
  await removeDiscardedSummaries(deps, sessionId);
}

/** When it returns, only what a running agent still uses is left to the periodic job. */
export async function eraseOnceClosed(deps: EraseDeps, taskId: string, deadline: AbortSignal): Promise<void> {
  await awaitClosedWorkflow(deps, taskId, deadline);
  const { task_id, session_id } = await eraseTask(deps, taskId, deadline);
  if (!session_id) return;
  await finishErasing(deps, session_id).catch((error: unknown) => {
    deps.log.warn(
      { task_id, error: describeError(error) },
      "Could not remove all of a task's text; a periodic job will",
    );
  });
}
