// `discarded_summaries` lists the summariser's tasks that hold deleted text, until they are deleted too.
// A row has no foreign keys: its session may be gone, and its task not yet submitted.
import { sql } from 'kysely';
import { SUMMARISER } from '../../../contract/api/api-keys.js';
import type { Db } from '../../../platform/db/schema.js';

/** Lists each task that has summarised the session, and the one that a worker may be about to submit. */
export async function insertDiscardedSummaries(db: Db, sessionId: string): Promise<void> {
  // Without the lock, a run could be claimed just after this list is made, and still read the deleted text.
  await sql`select from session_summaries where session_id = ${sessionId} for update`.execute(db);
  // The first condition is written as in the index `tasks_summaries`.
  await sql`
    insert into discarded_summaries (task_id, session_id)
    select task_id, ${sessionId}::uuid from (
      select task_id from tasks
      where substring(metadata::text from '"summary_of":"([^"]+)"') = ${sessionId} and created_by = ${sql.lit(SUMMARISER)}
      union select task_id from session_summaries where session_id = ${sessionId} and running
    ) as summaries
    on conflict do nothing`.execute(db);
}

/** The ids of the listed tasks that exist, of all sessions or of one. */
export async function findDiscardedSummaries(db: Db, sessionId: string | undefined, limit: number): Promise<string[]> {
  const { rows } = await sql<{ task_id: string }>`
    select task_id from discarded_summaries as discarded join tasks using (task_id)
    where ${sessionId ? sql`discarded.session_id = ${sessionId}` : sql`true`}
    order by ended_at nulls first limit ${limit}`.execute(db);
  return rows.map(({ task_id }) => task_id);
}

/** After an hour, no worker is still about to submit the task. */
export async function pruneDiscardedSummaries(db: Db): Promise<void> {
  await sql`
    delete from discarded_summaries
    where at < now() - interval '1 hour'
      and not exists (select from tasks where task_id = discarded_summaries.task_id)`.execute(db);
}
