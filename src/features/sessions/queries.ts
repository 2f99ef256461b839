// Read model for a session's saved conversation: `sessions`, `tasks`, `task_inputs` and `attempts`.
import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

export type EarlierTask = Pick<TaskRow, 'task_id' | 'status' | 'result_text'>;

/**
 * The sessions whose conversation is to be forgotten, and which no agent can still read or save.
 * An agent saves for a while after its task has ended, until its attempt is stopped.
 */
export async function findSessionsToForget(db: Db, only?: string): Promise<string[]> {
  const { rows } = await sql<{ session_id: string }>`
    select session_id from sessions
    where forget_after_seq is not null and ${only ? sql`session_id = ${only}` : sql`true`} and not exists (
      select from tasks where session_id = sessions.session_id::text and seq <= forget_after_seq
        and (ended_at is null or exists (select from attempts where task_id = tasks.task_id and not stopped)))`.execute(
    db,
  );
  return rows.map(({ session_id }) => session_id);
}

/** The tasks that ran in the session before this one, newest first. */
export function findEarlierTasks(db: Db, { session_id, seq }: TaskRow, limit: number): Promise<EarlierTask[]> {
  return db
    .selectFrom('tasks')
    .select(['task_id', 'status', 'result_text'])
    .where('session_id', '=', session_id)
    .where('seq', '<', seq)
    .where('attempt', '>', 0)
    .orderBy('seq', 'desc')
    .limit(limit)
    .execute();
}
