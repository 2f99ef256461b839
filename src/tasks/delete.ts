import { Refusal } from '../contract/errors.js';
import { isEnded } from '../contract/statuses.js';
import type { Db } from '../db/schema.js';
import { requireTask } from './rows.js';
import type { Services } from './services.js';

async function isCleanedUp(db: Db, taskId: string): Promise<boolean> {
  const open = await db
    .selectFrom('attempts')
    .select('attempt')
    .where('task_id', '=', taskId)
    .where('cleaned', '=', false)
    .execute();
  return open.length === 0;
}

/** Removes an ended task with its objects. The record goes last, so a crash leaves nothing that cannot be found. */
export async function deleteTask(
  { db, store, changes }: Services,
  taskId: string,
  patience: AbortSignal,
): Promise<void> {
  const { task_id, status, spec } = await requireTask(db, taskId);
  if (!isEnded(status)) throw new Refusal(409, `The task is ${status}; cancel it first.`);
  let cleanedUp = false;
  for await (const _ of changes.of(task_id, patience)) if ((cleanedUp = await isCleanedUp(db, task_id))) break;
  if (!cleanedUp) throw new Refusal(409, 'The task is still being cleaned up; try again in a moment.');
  await store.removeAll(`logs/${task_id}/`);
  // A brief that a controller stored is the controller's to remove.
  if (!spec?.briefKey) await store.removeAll(`briefs/${task_id}/`);
  await db.deleteFrom('tasks').where('task_id', '=', task_id).execute();
}
