import { ApiError } from '../../contract/api/errors.js';
import { isEnded } from '../../contract/api/statuses.js';
import { sleep } from '../../lib/timing.js';
import { notify } from '../../platform/db/database.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import { isOpen, workflowState } from '../../platform/temporal/calls.js';
import { filesPrefix } from '../files/outputs.js';
import type { Services } from '../services.js';
import { findSession, sessionPrefix, touchSession } from '../sessions/store.js';
import { requireTask } from '../tasks/store.js';

const WORKFLOW_LOOK_MS = 200;

function stillActive({ status }: TaskRow): ApiError {
  return new ApiError('task_active', `The task is ${status}; cancel it first.`);
}

async function isCleanedUp(db: Db, taskId: string): Promise<boolean> {
  const open = await db
    .selectFrom('attempts')
    .select('attempt')
    .where('task_id', '=', taskId)
    .where('cleaned', '=', false)
    .execute();
  return open.length === 0;
}

/** An imported session has a conversation of its own, and outlasts its tasks. */
async function isLastOfSession(db: Db, sessionId: string, taskId: string): Promise<boolean> {
  const others = db
    .selectFrom('tasks')
    .select('task_id')
    .where('session_id', '=', sessionId)
    .where('task_id', '!=', taskId);
  return !(await others.limit(1).executeTakeFirst()) && (await findSession(db, sessionId))?.source !== 'import';
}

/** Removes an ended task with its objects. The record goes last, so a crash leaves nothing that cannot be found. */
export async function deleteTask(
  { db, store, changes }: Services,
  taskId: string,
  patience: AbortSignal,
): Promise<void> {
  const task = await requireTask(db, taskId);
  const { task_id, status, spec } = task;
  if (!isEnded(status)) throw stillActive(task);
  let cleanedUp = false;
  for await (const _ of changes.watch(task_id, patience)) if ((cleanedUp = await isCleanedUp(db, task_id))) break;
  if (!cleanedUp) throw new ApiError('task_cleaning_up', 'The task is still being cleaned up; try again in a moment.');
  await store.removeAll(`logs/${task_id}/`);
  // A brief that a controller stored is the controller's to remove.
  if (!spec?.briefKey) await store.removeAll(`briefs/${task_id}/`);
  await store.removeAll(filesPrefix(task_id));
  const { session_id } = task;
  const lastOfSession = (of: Db): Promise<boolean> =>
    session_id ? isLastOfSession(of, session_id, task_id) : Promise.resolve(false);
  if (session_id && (await lastOfSession(db))) await store.removeAll(sessionPrefix(session_id));
  const endedSession = await db.transaction().execute(async (transaction) => {
    // This locks the session, so that of two tasks deleted at once, one sees itself as the last.
    await touchSession(transaction, task, { isActivity: false });
    const isLast = await lastOfSession(transaction);
    await transaction.deleteFrom('tasks').where('task_id', '=', task_id).execute();
    if (isLast) await transaction.deleteFrom('sessions').where('session_id', '=', session_id).execute();
    await notify(transaction, task_id);
    return isLast;
  });
  if (session_id && endedSession) await store.removeAll(sessionPrefix(session_id));
}

/** For a caller, who may give the id to a new task at once: the last steps of an open workflow would act on that one. */
export async function deleteOnceClosed(services: Services, taskId: string, patience: AbortSignal): Promise<void> {
  const task = await requireTask(services.db, taskId);
  if (!isEnded(task.status)) throw stillActive(task);
  // An outage of Temporal must not keep anyone from removing their data.
  while (await workflowState(services.temporal, task).then(isOpen, () => false)) {
    if (patience.aborted)
      throw new ApiError(
        'task_cleaning_up',
        'The task is still being cleaned up: its workflow is still open. Try again in a moment.',
      );
    await sleep(WORKFLOW_LOOK_MS, patience);
  }
  await deleteTask(services, taskId, patience);
}
