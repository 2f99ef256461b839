// Removes a deleted task's text from its session's index and summary, and from the tasks that wrote the summary.
import { ApiError } from '../../contract/api/errors.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { Deps } from '../deps.js';
import { deleteTask } from '../execution/delete-task.js';
import { findSession } from '../sessions/store.js';
import { cancelIfActive } from '../tasks/cancel.js';
import { indexLabels } from './indexing/labels.js';
import {
  findDiscardedSummaries,
  insertDiscardedSummaries,
  pruneDiscardedSummaries,
} from './store/discarded-summaries.js';
import { resetIndex } from './store/search-index.js';
import { clearGeneratedSummary } from './store/summaries.js';

const BATCH_SIZE = 200;

/** Runs in the transaction that deletes the task, with its session locked. Indexing then asks for a new summary. */
export async function forgetTaskInHistory(transaction: Db, { session_id }: TaskRow): Promise<void> {
  const session = session_id && (await findSession(transaction, session_id));
  if (!session) return;
  await insertDiscardedSummaries(transaction, session.session_id);
  await clearGeneratedSummary(transaction, session.session_id);
  await resetIndex(transaction, session.search_key);
  await indexLabels(transaction, session.session_id);
}

/** Deletes the summariser's tasks that hold deleted text, of all sessions or of one. An active one is cancelled first. */
export async function removeDiscardedSummaries(
  deps: Deps<'db' | 'changes' | 'store' | 'temporal' | 'log'>,
  sessionId?: string,
): Promise<void> {
  for (const taskId of await findDiscardedSummaries(deps.db, sessionId, BATCH_SIZE)) {
    await cancelIfActive(deps, taskId);
    await deleteTask(deps, taskId, AbortSignal.abort()).catch((error: unknown) => {
      // The task is not over yet, and waits for the next run; or another process has deleted it.
      if (!(error instanceof ApiError)) throw error;
    });
  }
  await pruneDiscardedSummaries(deps.db);
}
