import { invalid } from '../../contract/api/errors.js';
import { LIMITS } from '../../contract/api/limits.js';
import { QUEUE_TOPIC } from '../../contract/api/queue.js';
import { bulkCancelRequestSchema, taskFilterFields, type BulkCancel } from '../../contract/api/task-filter.js';
import { validate } from '../../contract/api/validation.js';
import { notify } from '../../platform/db/database.js';
import type { Deps } from '../deps.js';
import { toTaskRecords } from '../tasks/records.js';
import { countCancellable, findCancellable, findLastSeq } from '../tasks/store/filters.js';
import { markMatchesCancelRequested } from '../tasks/store/lifecycle.js';
import { lockQueue } from './queue.js';

const MAX_LISTED_TASKS = 10;

/**
 * Cancels the active tasks that match a filter, or only says which they are.
 * This stores the requests, and takes the tasks out of the queue. A worker then passes the requests on to Temporal.
 */
export async function cancelMatching(
  deps: Deps<'db' | 'temporal' | 'settings' | 'log'>,
  body: unknown,
  by: string,
  limit: number = LIMITS.cancelledTasks,
): Promise<BulkCancel> {
  const { db, log } = deps;
  const { all, dry_run, as_of, ...filter } = validate(bulkCancelRequestSchema, body, 'cancel request');
  if (!all && Object.keys(filter).length === 0) {
    const names = Object.keys(taskFilterFields).join(', ');
    throw invalid('cancel request', [`(root): give a filter (${names}), or 'all: true' to cancel every active task`]);
  }
  const selection = { filter, lastSeq: as_of === undefined ? await findLastSeq(db) : Number(as_of) };
  const tasks = await toTaskRecords(deps, await findCancellable(db, selection, MAX_LISTED_TASKS));
  const found = { ...(await countCancellable(db, selection)), tasks, as_of: String(selection.lastSeq) };
  if (dry_run) return { ...found, cancelled: 0, remaining: found.matched };

  const cancelled = await db.transaction().execute(async (transaction) => {
    // Granting slots also updates many waiting tasks at once, so without the lock the two could deadlock.
    await lockQueue(transaction);
    await notify(transaction, QUEUE_TOPIC);
    return markMatchesCancelRequested(transaction, selection, limit, by);
  });
  log.info({ by, filter, cancelled }, 'Tasks cancelled by a filter');
  return { ...found, cancelled, remaining: cancelled < limit ? 0 : (await countCancellable(db, selection)).matched };
}
