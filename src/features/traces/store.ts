import { sql } from 'kysely';
import { notification } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';

/** Notified when a trace is ready to export. */
export const TRACES_TOPIC = 'traces';

export async function insertTraceExport(transaction: Db, taskId: string): Promise<void> {
  await transaction
    .insertInto('trace_exports')
    .values({ task_id: taskId })
    .onConflict((conflict) => conflict.column('task_id').doNothing())
    .returning(notification(TRACES_TOPIC))
    .execute();
}

/** Takes the exports that are due. Unless they are deleted, they are due again after `leaseSeconds`. */
export async function claimTraceExports(
  db: Db,
  { limit, leaseSeconds }: { limit: number; leaseSeconds: number },
): Promise<string[]> {
  const due = db
    .selectFrom('trace_exports')
    .select('task_id')
    .where('due_at', '<=', sql<Date>`now()`)
    .orderBy('due_at')
    .limit(limit)
    .forUpdate()
    .skipLocked();
  const rows = await db
    .updateTable('trace_exports')
    .set({ due_at: sql`now() + make_interval(secs => ${leaseSeconds})` })
    .where('task_id', '=', (where) => where.fn.any(sql<string[]>`array${due}`))
    .returning('task_id')
    .execute();
  return rows.map(({ task_id }) => task_id);
}

export async function deleteTraceExports(db: Db, taskIds: string[]): Promise<void> {
  await db.deleteFrom('trace_exports').where('task_id', 'in', taskIds).execute();
}

/** Returns how many there were. */
export async function deleteOldTraceExports(db: Db, { hours }: { hours: number }): Promise<number> {
  const { numDeletedRows } = await db
    .deleteFrom('trace_exports')
    .where('queued_at', '<', sql<Date>`now() - make_interval(hours => ${hours})`)
    .executeTakeFirst();
  return Number(numDeletedRows);
}
