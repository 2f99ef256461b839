import type { TaskInputSummary } from '../../contract/api/task-inputs.js';
import type { Db } from '../../platform/db/schema.js';
import { requireTask } from '../tasks/store/reads.js';
import { findWorkspace, listInputFiles } from './queries.js';

/** What a task was given to work on. Unlike its whole request, which may take megabytes, this is quick to read. */
export async function readTaskInputs(db: Db, taskId: string): Promise<TaskInputSummary> {
  const { task_id } = await requireTask(db, taskId);
  const { branch = null, push_branch = null } = (await findWorkspace(db, task_id)) ?? {};
  return { branch, push_branch, files: await listInputFiles(db, task_id) };
}
