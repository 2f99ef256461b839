// An internal session holds Longhaul's own work: a summary, or a check of a trigger. It is not listed or searched.
import { SUMMARISER } from '../../../contract/api/api-keys.js';
import { CHECK_TAG } from '../../../contract/workflow/trigger-names.js';
import { isUuid } from '../../../lib/text.js';
import type { Db } from '../../../platform/db/schema.js';
import { checkTaskId } from '../../sessions/check-task-id.js';
import { markIndexStale } from '../../sessions/store.js';
import { findTask } from '../../tasks/store/reads.js';
import { findDoubtfulInternalSessions, findTriggerChecks, type FirstTask } from './queries.js';

/** How many checks to assume for a trigger whose row has expired: one a second, for the default timeout of a day. */
const MAX_ASSUMED_CHECKS = 86_400;

/** A user can give a task a check's tag and metadata, so only the task's id proves that a trigger made it. */
async function isCheck(db: Db, { task_id, tags }: FirstTask): Promise<boolean> {
  if (!tags.includes(CHECK_TAG)) return false;
  const triggerId = (await findTask(db, task_id))?.metadata.trigger_id;
  if (typeof triggerId !== 'string' || !isUuid(triggerId)) return false;
  const trigger = await findTriggerChecks(db, triggerId);
  const checks = trigger?.checks ?? MAX_ASSUMED_CHECKS;
  // The latest check is by far the likeliest, since a poll deletes the earlier ones.
  if (task_id === checkTaskId(triggerId, checks)) return true;
  for (let number = 1; number < checks; number++) if (task_id === checkTaskId(triggerId, number)) return true;
  return false;
}

export async function isInternalTask(db: Db, task: FirstTask): Promise<boolean> {
  return task.created_by === SUMMARISER || isCheck(db, task);
}

/** Release 0.1 marks a user's session as internal if its task has a check's tag. This has those sessions indexed again. */
export async function unhideUserSessions(db: Db): Promise<void> {
  for (const task of await findDoubtfulInternalSessions(db))
    if (!(await isInternalTask(db, task))) await markIndexStale(db, task.session_id);
}
