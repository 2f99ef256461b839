// What a task's record gains while the task runs, apart from its status.
import { sql, type RawBuilder } from 'kysely';
import type { Db } from '../../../platform/db/schema.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';

export async function setTaskBrief(db: Db, taskId: string, brief: { key: string; sha256: string }): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ brief_key: brief.key, brief_sha256: brief.sha256 })
    .where('task_id', '=', taskId)
    .execute();
}

/** Does nothing to a task that has ended. */
export async function setResultMetadata(db: Db, taskId: string, metadata: object): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ result_metadata: JSON.stringify(metadata) })
    .where('task_id', '=', taskId)
    .where('ended_at', 'is', null)
    .execute();
}

/** Stores what a batch of events changed. With `hasUsage`, the task's usage is summed again from `attempts`. */
export function recordTaskEvents(
  db: Db,
  taskId: string,
  { eventCount, question, hasUsage }: { eventCount: number; question: TaskRow['question']; hasUsage: boolean },
): Promise<TaskRow> {
  const total = (column: 'tokens_used' | 'cost_usd'): RawBuilder<number> =>
    sql`(select sum(${sql.ref(column)}) from attempts where task_id = ${taskId})`;
  return db
    .updateTable('tasks')
    .set({
      event_count: eventCount,
      question: question && JSON.stringify(question),
      ...(hasUsage && { tokens_used: total('tokens_used'), cost_usd: total('cost_usd') }),
    })
    .where('task_id', '=', taskId)
    .returningAll()
    .executeTakeFirstOrThrow();
}
