// An internal session holds Longhaul's own work: a summary, or a check of a trigger. It is not listed or searched.
import { SUMMARISER } from '../../../contract/api/api-keys.js';
import { CHECK_TAG } from '../../../contract/workflow/trigger-names.js';
import { isUuid } from '../../../lib/text.js';
import type { Db } from '../../../platform/db/schema.js';
import { promptTaskId } from '../../sessions/prompt-task-id.js';
import { markIndexStale } from '../../sessions/store.js';
import { findTask } from '../../tasks/store/reads.js';
import { findSuspectInternalSessions, triggerExists, type FirstTask } from './queries.js';

/** A user can give any task a check's tag, so the task must also name a trigger, and not carry that trigger's prompt. */
async function isCheck(db: Db, { task_id, tags }: FirstTask, wasInternal: boolean): Promise<boolean> {
  if (!tags.includes(CHECK_TAG)) return false;
  const triggerId = (await findTask(db, task_id))?.metadata.trigger_id;
  if (typeof triggerId !== 'string' || !isUuid(triggerId)) return false;
  if ([false, true].some((isFallback) => task_id === promptTaskId(triggerId, { isFallback }))) return false;
  // A check can outlive its trigger.
  return wasInternal || triggerExists(db, triggerId);
}

export async function isInternalTask(
  db: Db,
  task: FirstTask,
  { wasInternal }: { wasInternal: boolean },
): Promise<boolean> {
  return task.created_by === SUMMARISER || isCheck(db, task, wasInternal);
}

/** Release 0.1 marks a user's session as internal if its task has a check's tag. This has those sessions indexed again. */
export async function unhideUserSessions(db: Db): Promise<void> {
  for (const task of await findSuspectInternalSessions(db))
    if (!(await isInternalTask(db, task, { wasInternal: true }))) await markIndexStale(db, task.session_id);
}
