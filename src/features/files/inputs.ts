import { ApiError } from '../../contract/api/errors.js';
import { sameNameKey } from '../../contract/api/files.js';
import type { InputFile } from '../../contract/runner/run-plan.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import type { Deps } from '../deps.js';
import type { AgentCaller } from '../tasks/authenticate.js';
import { openBytes } from './objects.js';
import { listSessionInputs } from './queries.js';
import { findFile, listAttachableFiles, type InputRef } from './store.js';

/** The uploads that a request's field names. Unknown ids and duplicate names are added to `issues`. */
export async function lookUpInputs(
  db: Db,
  { field, folder, ids = [] }: { field: string; folder: InputFile['folder']; ids: string[] | undefined },
  issues: string[],
): Promise<InputRef[]> {
  const wanted = [...new Set(ids)];
  if (wanted.length === 0) return [];
  const files = await listAttachableFiles(db, wanted);
  for (const id of wanted)
    if (!files.some(({ file_id }) => file_id === id)) issues.push(`${field}: there is no completed upload '${id}'`);
  const names = new Set<string>();
  for (const { name } of files) {
    if (names.has(sameNameKey(name))) issues.push(`${field}: two files are named '${name}'`);
    names.add(sameNameKey(name));
  }
  return wanted.map((id) => ({ id, folder }));
}

/** A task's inputs, and those of its session's earlier tasks. Of two files with the same name, the later one wins. */
export async function inputsOf(db: Db, task: TaskRow): Promise<InputFile[]> {
  const rows = await listSessionInputs(db, task);
  // A deleted input of the task itself stays listed, so that the task fails on it instead of running without it.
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

export async function openInput(
  deps: Deps<'db' | 'store'>,
  { task }: AgentCaller,
  fileId: string,
): Promise<StoredObject> {
  if (!(await inputsOf(deps.db, task)).some(({ id }) => id === fileId))
    throw new ApiError('not_found', 'The task has no such input.');
  const file = await findFile(deps.db, fileId);
  return openBytes(deps, file?.object_key, `The file ${fileId}`);
}
