import { sameNameKey } from '../../contract/api/files.js';
import type { InputFile } from '../../contract/runner/run-plan.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';

export type InputRef = Pick<InputFile, 'id' | 'folder'>;

/** The uploads that a field names. Unknown ids and two files of one name are added to `issues`. */
export async function lookUpInputs(
  db: Db,
  { field, folder, ids = [] }: { field: string; folder: InputFile['folder']; ids: string[] | undefined },
  issues: string[],
): Promise<InputRef[]> {
  const wanted = [...new Set(ids)];
  if (wanted.length === 0) return [];
  const files = await db
    .selectFrom('files')
    .select(['file_id', 'name'])
    .where('file_id', 'in', wanted)
    .where('kind', '!=', 'patch')
    .where('complete', '=', true)
    .execute();
  for (const id of wanted)
    if (!files.some(({ file_id }) => file_id === id)) issues.push(`${field}: there is no completed upload '${id}'`);
  const names = new Set<string>();
  for (const { name } of files) {
    if (names.has(sameNameKey(name))) issues.push(`${field}: two files are named '${name}'`);
    names.add(sameNameKey(name));
  }
  return wanted.map((id) => ({ id, folder }));
}

export async function attachInputs(transaction: Db, taskId: string, inputs: InputRef[]): Promise<void> {
  if (inputs.length === 0) return;
  const rows = inputs.map(({ id, folder }) => ({ task_id: taskId, file_id: id, folder }));
  await transaction.insertInto('task_files').values(rows).execute();
}

/** A task's inputs, and those of its session's earlier tasks; of two with one name, the later. */
export async function inputsOf(db: Db, task: TaskRow): Promise<InputFile[]> {
  const rows = await db
    .selectFrom('tasks')
    .innerJoin('task_files', 'task_files.task_id', 'tasks.task_id')
    .leftJoin('files', 'files.file_id', 'task_files.file_id')
    .select(['task_files.file_id as id', 'folder', 'files.name', 'sha256', 'tasks.task_id'])
    .where('session_id', '=', task.session_id)
    .where('seq', '<=', task.seq)
    .orderBy('seq')
    .execute();
  // One of its own that was deleted stays listed, so that the task fails on it instead of running without it.
  const files = rows
    .filter(({ name, task_id }) => name !== null || task_id === task.task_id)
    .map(({ id, folder, name, sha256, task_id }) => ({
      id,
      folder,
      name: name ?? id,
      sha256: sha256 ?? '',
      is_new: task_id === task.task_id,
    }));
  return [...new Map(files.map((file) => [`${file.folder}/${sameNameKey(file.name)}`, file])).values()];
}
