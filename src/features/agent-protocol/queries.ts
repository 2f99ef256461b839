// Reads that join `attempts` with `tasks`.
import { sql } from 'kysely';
import type { Checkpoint } from '../../contract/runner/run-plan.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

/** The latest push by any attempt in the task's session. */
export async function findLastPush(db: Db, { session_id }: TaskRow): Promise<Checkpoint['pushed']> {
  const row = await db
    .selectFrom('attempts')
    .innerJoin('tasks', 'tasks.task_id', 'attempts.task_id')
    .select('attempts.workspace')
    .where('tasks.session_id', '=', session_id)
    .where(sql<boolean>`attempts.workspace->>'pushed_sha' is not null`)
    .orderBy('attempts.launched_at', 'desc')
    .limit(1)
    .executeTakeFirst();
  const { pushed_branch: branch, pushed_sha: sha } = row?.workspace ?? {};
  return branch && sha ? { branch, sha } : undefined;
}
