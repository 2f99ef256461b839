import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { inParallel } from '../../lib/timing.js';
import { deleteUpload, UPLOAD_MS } from '../files/uploads.js';
import type { Services, WorkerServices } from '../services.js';
import { scheduledInputs } from '../triggers/in-use.js';
import { deleteTask } from './delete-task.js';
import { isTaskInUse, namedFiles } from './in-use.js';

const BATCH = 200;

export async function removeExpiredTasks(services: WorkerServices): Promise<void> {
  const { db, settings } = services;
  if (!settings.retentionMs) return;
  const expiry = new Date(Date.now() - settings.retentionMs);
  const old = db.selectFrom('tasks').select('task_id').where('ended_at', '<', expiry);
  if (!(await old.limit(1).executeTakeFirst())) return;
  const expired = await old
    .where('task_id', 'not in', db.selectFrom('attempts').select('task_id').where('cleaned', '=', false))
    .where(sql<boolean>`not ${isTaskInUse(await scheduledInputs(services), expiry)}`)
    .orderBy('ended_at')
    .limit(BATCH)
    .execute();
  const failures: unknown[] = [];
  await inParallel(expired, 5, ({ task_id }) =>
    deleteTask(services, task_id, AbortSignal.abort()).catch((error: unknown) => {
      // A refusal means that another worker deleted it. Any other failure must not keep the rest from their turn.
      if (!(error instanceof ApiError)) failures.push(error);
    }),
  );
  if (failures.length > 0) throw failures[0];
}

/** Removes uploads that were never completed, and with a retention those that no task, agent or schedule names. */
export async function removeExpiredUploads(services: Services): Promise<void> {
  const { db, settings } = services;
  const stale = db.selectFrom('files').select('file_id').where('kind', '=', 'upload').limit(200);
  const ago = (milliseconds: number): Date => new Date(Date.now() - milliseconds);
  const abandoned = await stale.where('complete', '=', false).where('created_at', '<', ago(UPLOAD_MS)).execute();
  for (const { file_id } of abandoned) await deleteUpload(services, file_id);
  if (!settings.retentionMs) return;
  const unused = await stale
    .where('complete', '=', true)
    .where('created_at', '<', ago(Math.max(UPLOAD_MS, settings.retentionMs)))
    .where('file_id', 'not in', db.selectFrom('task_files').select('file_id'))
    .where('file_id', 'not in', namedFiles(await scheduledInputs(services)))
    .execute();
  for (const { file_id } of unused) await deleteUpload(services, file_id);
}
