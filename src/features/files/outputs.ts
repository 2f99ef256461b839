import { randomUUID } from 'node:crypto';
import { extname } from 'node:path';
import { lookup } from 'mime-types';
import { ApiError } from '../../contract/api/errors.js';
import type { FileInfo } from '../../contract/api/file-schemas.js';
import { LIMITS } from '../../contract/api/limits.js';
import type { Finished } from '../../contract/runner/run-plan.js';
import { truncate } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { FileRow } from '../../platform/db/tables/files.js';
import { refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { assertNotStopped, withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';
import { setResultMetadata } from '../tasks/store/details.js';
import { filesPrefix, storeLabel } from './labels.js';
import { removeContent, storeContent, type Incoming } from './objects.js';
import { deleteOutput, deleteOutputsExcept, filesOf, insertOutput, type Output } from './store.js';

export function presentFile({ file_id, name, output_name, mime_type, size_bytes, sha256 }: FileRow): FileInfo {
  return { id: file_id, name, output_name, mime_type, size_bytes: size_bytes ?? 0, sha256: sha256 ?? '' };
}

/** `reference` is a file's id, its output's name or its own name, tried in that order. */
export async function requireOutput(db: Db, taskId: string, reference: string): Promise<FileRow> {
  const files = await filesOf(db, taskId, 'output');
  const file = (['file_id', 'output_name', 'name'] as const)
    .map((column) => files.find((row) => row[column] === reference))
    .find(Boolean);
  if (!file) throw new ApiError('not_found', `The task has no file '${truncate(reference, 100)}'.`);
  return file;
}

export async function requirePatch(db: Db, taskId: string): Promise<FileRow> {
  const [patch] = await filesOf(db, taskId, 'patch');
  if (!patch) throw new ApiError('not_found', "The task has no patch: it has no 'workspace', or has saved none yet.");
  return patch;
}

/** Stores a file of the task, replacing one with the same name. */
export async function receiveOutput(
  deps: Deps<'db' | 'store' | 'settings'>,
  caller: AgentCaller,
  output: Output,
  incoming: Incoming,
): Promise<void> {
  const { task_id } = caller.task;
  assertNotStopped(caller.attempt);
  const content = await storeContent(deps, filesPrefix(task_id), incoming);
  const mime_type = lookup(extname(output.name)) || 'application/octet-stream';
  const file = { file_id: randomUUID(), mime_type, ...output, ...content };
  await storeLabel(deps.store, caller.attempt.attempt, file);
  const replacedKey = await withOpenAttempt(deps.db, caller, async (transaction) => {
    const oldKey = await deleteOutput(transaction, task_id, output);
    // The limit is doubled, because a second `finish` stores its files before those of the first are deleted.
    if ((await filesOf(transaction, task_id, output.kind)).length >= 2 * LIMITS.listItems)
      throw new ApiError('limit_reached', `A task may have at most ${LIMITS.listItems} output files.`);
    await insertOutput(transaction, refOf(caller.attempt), file);
    await notify(transaction, task_id);
    return oldKey;
  }).catch(async (error: unknown) => {
    // After any other error the transaction may have been committed, so the content must stay.
    if (error instanceof ApiError) await removeContent(deps, content.object_key);
    throw error;
  });
  await removeContent(deps, replacedKey);
}

/**
 * Records a `finish` once its files are stored, so that it outlasts the attempt.
 * It replaces an earlier `finish`, whose other files are deleted.
 */
export async function receiveFinish(
  deps: Deps<'db' | 'store'>,
  caller: AgentCaller,
  { files, ...finish }: Finished & { files: string[] },
): Promise<void> {
  const { task_id } = caller.task;
  const unusedKeys = await withOpenAttempt(deps.db, caller, async (transaction) => {
    await setResultMetadata(transaction, task_id, finish);
    await notify(transaction, task_id);
    return deleteOutputsExcept(transaction, task_id, files);
  });
  for (const key of unusedKeys) await removeContent(deps, key);
}
