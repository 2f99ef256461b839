import { ApiError } from '../../contract/api/errors.js';
import { runBatch } from '../../lib/batches.js';
import type { Deps } from '../deps.js';
import { listAbandonedUploads } from '../files/store.js';
import { deleteUpload, UPLOAD_MS } from '../files/uploads.js';
import { hasTaskEndedBefore } from '../tasks/store/reads.js';
import { scheduledInputs } from '../triggers/in-use.js';
import { eraseTask } from './erase.js';
import { listExpiredTasks, listUnusedUploads } from './queries.js';

const BATCH_SIZE = 200;

function ago(milliseconds: number): Date {
  return new Date(Date.now() - milliseconds);
}

export async function removeExpiredTasks(
  deps: Deps<'db' | 'changes' | 'store' | 'keyring' | 'settings'>,
): Promise<void> {
  const { db, settings } = deps;
  if (!settings.retentionMs) return;
  const expiry = ago(settings.retentionMs);
  if (!(await hasTaskEndedBefore(db, expiry))) return;
  const taskIds = await listExpiredTasks(db, await scheduledInputs(deps), expiry, BATCH_SIZE);
  const remove = (taskId: string): Promise<unknown> =>
    eraseTask(deps, taskId, AbortSignal.abort()).catch((error: unknown) => {
      // An ApiError means that another worker has deleted the task.
      if (!(error instanceof ApiError)) throw error;
    });
  await runBatch(taskIds, 5, remove);
}

/** Removes uploads that were never completed. With a retention, it also removes the old ones that nothing uses. */
export async function removeExpiredUploads(deps: Deps<'db' | 'store' | 'keyring' | 'settings'>): Promise<void> {
  const { db, settings } = deps;
  for (const fileId of await listAbandonedUploads(db, ago(UPLOAD_MS), BATCH_SIZE)) await deleteUpload(deps, fileId);
  if (!settings.retentionMs) return;
  const expiry = ago(Math.max(UPLOAD_MS, settings.retentionMs));
  const unused = await listUnusedUploads(db, await scheduledInputs(deps), expiry, BATCH_SIZE);
  for (const fileId of unused) await deleteUpload(deps, fileId);
}
