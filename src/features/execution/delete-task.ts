import { ApiError } from '../../contract/api/errors.js';
import { isEnded } from '../../contract/api/statuses.js';
import { sleep } from '../../lib/timing.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { isOpen, workflowState } from '../../platform/temporal/calls.js';
import { listUncleanedAttempts } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { filesPrefix } from '../files/labels.js';
import { forgetTaskInSession } from '../sessions/forget.js';
import { deleteSession, findSession, sessionPrefix, touchSession } from '../sessions/store.js';
import { deleteTaskRow } from '../tasks/store/lifecycle.js';
import { findSessionTaskId, requireTask } from '../tasks/store/reads.js';

const WORKFLOW_POLL_INTERVAL_MS = 200;

/** How higher features remove their copies of a task's text. It runs in the transaction that deletes the task. */
type ForgetCopies = (transaction: Db, task: TaskRow) => Promise<void>;

async function requireEndedTask(db: Db, taskId: string): Promise<TaskRow> {
  const task = await requireTask(db, taskId);
  if (!isEnded(task.status)) throw new ApiError('task_active', `The task is ${task.status}; cancel it first.`);
  return task;
}

async function awaitCleanUp(
  { db, changes }: Deps<'db' | 'changes'>,
  taskId: string,
  deadline: AbortSignal,
): Promise<void> {
  for await (const _ of changes.watch(taskId, deadline)) {
    if ((await listUncleanedAttempts(db, taskId)).length === 0) return;
  }
  throw new ApiError('task_cleaning_up', 'The task is still being cleaned up; try again in a moment.');
}

/**
 * The id of the task's session, if deleting the task deletes the session too. A session goes with its last task,
 * unless it was imported and so has a conversation of its own.
 */
async function findSessionToDelete(db: Db, { task_id, session_id }: TaskRow): Promise<string | undefined> {
  if (!session_id || (await findSessionTaskId(db, session_id, { except: task_id }))) return undefined;
  return (await findSession(db, session_id))?.source === 'import' ? undefined : session_id;
}

async function removeObjects({ db, store }: Deps<'db' | 'store'>, task: TaskRow): Promise<void> {
  const { task_id, spec } = task;
  await store.removeAll(`logs/${task_id}/`);
  // A brief that a controller stored is the controller's to remove.
  if (!spec?.briefKey) await store.removeAll(`briefs/${task_id}/`);
  await store.removeAll(filesPrefix(task_id));
  const sessionId = await findSessionToDelete(db, task);
  if (sessionId) await store.removeAll(sessionPrefix(sessionId));
}

/** Returns the id of the session, if that was deleted too. */
function deleteRows(db: Db, task: TaskRow, forgetCopies: ForgetCopies | undefined): Promise<string | undefined> {
  return db.transaction().execute(async (transaction) => {
    // This locks the session, so that of two tasks that are deleted at once, one sees itself as the last.
    await touchSession(transaction, task, { isActivity: false });
    const sessionId = await findSessionToDelete(transaction, task);
    if (!sessionId) await forgetTaskInSession(transaction, task);
    await forgetCopies?.(transaction, task);
    await deleteTaskRow(transaction, task.task_id);
    if (sessionId) await deleteSession(transaction, sessionId);
    await notify(transaction, task.task_id);
    return sessionId;
  });
}

/** Deletes an ended task. Its rows go after its objects, so that a crash leaves no object that cannot be found. */
export async function deleteTask(
  deps: Deps<'db' | 'changes' | 'store'>,
  taskId: string,
  deadline: AbortSignal,
  forgetCopies?: ForgetCopies,
): Promise<TaskRow> {
  const task = await requireEndedTask(deps.db, taskId);
  await awaitCleanUp(deps, task.task_id, deadline);
  await removeObjects(deps, task);
  const deletedSessionId = await deleteRows(deps.db, task, forgetCopies);
  // The task may have become its session's last only after `removeObjects` checked.
  if (deletedSessionId) await deps.store.removeAll(sessionPrefix(deletedSessionId));
  return task;
}

/**
 * Waits for an ended task's workflow to close. Whoever deletes the task may give its id to a new one at once, and the
 * last steps of an open workflow would act on that one.
 */
export async function awaitClosedWorkflow(
  deps: Deps<'db' | 'temporal'>,
  taskId: string,
  deadline: AbortSignal,
): Promise<void> {
  const task = await requireEndedTask(deps.db, taskId);
  // An error counts as closed, because an outage of Temporal must not keep anyone from removing their data.
  while (await workflowState(deps.temporal, task).then(isOpen, () => false)) {
    if (deadline.aborted)
      throw new ApiError(
        'task_cleaning_up',
        'The task is still being cleaned up: its workflow is still open. Try again in a moment.',
      );
    await sleep(WORKFLOW_POLL_INTERVAL_MS, deadline);
  }
}
