import { sql } from 'kysely';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { storable } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { metrics, observeSpan } from '../../platform/telemetry/metrics.js';
import { keyOf } from '../attempts/store.js';
import type { Services } from '../services.js';

export interface Progress extends AttemptRef {
  status: 'queued' | 'provisioning' | 'running';
  message: string | null;
  /** Epoch milliseconds; given with `running`. */
  startedAt?: number;
}

async function hasRunBefore(db: Db, { taskId, attempt }: AttemptRef): Promise<boolean> {
  if (attempt === 1) return false;
  const earlier = db
    .selectFrom('attempts')
    .select('attempt')
    .where('task_id', '=', taskId)
    .where('attempt', '<', attempt);
  return (await earlier.where('started_at', 'is not', null).executeTakeFirst()) !== undefined;
}

/** Copies the workflow's word on an unfinished task to its record. */
export async function recordProgress({ db, hooks }: Services, progress: Progress): Promise<void> {
  const { taskId, attempt, status, message, startedAt } = progress;
  await db.transaction().execute(async (transaction) => {
    // A pod's clock counts whole seconds, so its start can seem to precede the launch.
    const started = (column: string, floor: string): ReturnType<typeof sql<Date>> =>
      sql<Date>`coalesce(${sql.ref(column)}, greatest(${new Date(startedAt ?? 0)}::timestamptz, ${sql.ref(floor)}))`;
    const task = await transaction
      .updateTable('tasks')
      .set({
        status,
        ...(status !== 'running' && { question: null }),
        message: message && storable(message),
        ...(startedAt && { started_at: started('started_at', 'created_at') }),
      })
      .where('task_id', '=', taskId)
      .where('attempt', '<=', attempt)
      .where('ended_at', 'is', null)
      .returningAll()
      .executeTakeFirst();
    if (startedAt) {
      const row = await transaction
        .updateTable('attempts')
        .set({ started_at: started('started_at', 'launched_at') })
        .where((where) => where.and(keyOf(progress)))
        .where('started_at', 'is', null)
        .returning(['launched_at', 'started_at'])
        .executeTakeFirst();
      if (row?.started_at) observeSpan(metrics.start, row.launched_at, row.started_at);
      // Only the first attempt that runs is news.
      if (task && row?.started_at && !(await hasRunBefore(transaction, progress)))
        await hooks.onTaskChange(transaction, task, { type: 'running' });
    }
    await notify(transaction, taskId);
  });
}
