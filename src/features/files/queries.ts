// Reads that join `tasks`, `task_files` and `files`.
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { InputRef } from './store.js';

/** `name` and `sha256` are null for a file that has been deleted. */
type SessionInput = InputRef & { task_id: string; name: string | null; sha256: string | null };

/** The inputs of the task and of its session's earlier tasks, oldest task first. */
export function listSessionInputs(db: Db, { session_id, seq }: TaskRow): Promise<SessionInput[]> {
  return db
    .selectFrom('tasks')
    .innerJoin('task_files', 'task_files.task_id', 'tasks.task_id')
    .leftJoin('files', 'files.file_id', 'task_files.file_id')
    .select(['task_files.file_id as id', 'folder', 'files.name', 'sha256', 'tasks.task_id'])
    .where('session_id', '=', session_id)
    .where('seq', '<=', seq)
    .orderBy('seq')
    .execute();
}
