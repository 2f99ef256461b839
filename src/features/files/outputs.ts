import { randomUUID } from 'node:crypto';
import { extname } from 'node:path';
import { lookup } from 'mime-types';
import { ApiError } from '../../contract/api/errors.js';
import type { FileInfo } from '../../contract/api/files.js';
import { LIMITS } from '../../contract/api/limits.js';
import type { Finished } from '../../contract/runner/run-plan.js';
import { truncate } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { FileRow } from '../../platform/db/tables/agents.js';
import type { Services } from '../services.js';
import { assertNotStopped, withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';
import { dropBytes, keepBytes, type Incoming } from './objects.js';

export type Output = { kind: 'output' | 'patch'; name: string; output_name?: string };

export function filesPrefix(taskId: string): string {
  return `files/${taskId}/`;
}

export function presentFile({ file_id, name, output_name, mime_type, size_bytes, sha256 }: FileRow): FileInfo {
  return { id: file_id, name, output_name, mime_type, size_bytes: size_bytes ?? 0, sha256: sha256 ?? '' };
}

export function filesOf(db: Db, taskId: string, kind: Output['kind']): Promise<FileRow[]> {
  return db
    .selectFrom('files')
    .selectAll()
    .where('task_id', '=', taskId)
    .where('kind', '=', kind)
    .orderBy('name')
    .execute();
}

export async function requireOutput(db: Db, taskId: string, reference: string): Promise<FileRow> {
  const files = await filesOf(db, taskId, 'output');
  const file = (['file_id', 'output_name', 'name'] as const)
    .map((column) => files.find((row) => row[column] === reference))
    .find(Boolean);
  if (!file) throw new ApiError('not_found', `The task has no file '${truncate(reference, 100)}'.`);
  return file;
}

/** Stores a file of the task, in place of one with the same name. */
export async function takeOutput(
  services: Services,
  caller: AgentCaller,
  output: Output,
  incoming: Incoming,
): Promise<void> {
  const { task_id, attempt } = caller.task;
  assertNotStopped(caller.attempt);
  const kept = await keepBytes(services, filesPrefix(task_id), incoming);
  const replaced = await withOpenAttempt(services, caller, async (transaction) => {
    const old = await transaction
      .deleteFrom('files')
      .where((where) => where.and({ task_id, kind: output.kind, name: output.name }))
      .returning('object_key')
      .executeTakeFirst();
    // Until it is recorded, a second `finish` has its files beside the first one's.
    if ((await filesOf(transaction, task_id, output.kind)).length >= 2 * LIMITS.listItems)
      throw new ApiError('limit_reached', `A task may have at most ${LIMITS.listItems} output files.`);
    const mime_type = lookup(extname(output.name)) || 'application/octet-stream';
    await transaction
      .insertInto('files')
      .values({ file_id: randomUUID(), task_id, attempt, mime_type, complete: true, ...output, ...kept })
      .execute();
    await notify(transaction, task_id);
    return old;
  }).catch(async (error: unknown) => {
    if (error instanceof ApiError) await dropBytes(services, kept.object_key);
    throw error;
  });
  await dropBytes(services, replaced?.object_key);
}

/** Records a `finish` once its files are stored, so that it outlasts the attempt. It replaces an earlier one, files and all. */
export async function takeFinish(
  services: Services,
  caller: AgentCaller,
  { files, ...finish }: Finished & { files: string[] },
): Promise<void> {
  const { task_id } = caller.task;
  const removed = await withOpenAttempt(services, caller, async (transaction) => {
    await transaction
      .updateTable('tasks')
      .set({ result_metadata: JSON.stringify(finish) })
      .where('task_id', '=', task_id)
      .where('ended_at', 'is', null)
      .execute();
    await notify(transaction, task_id);
    const outputs = transaction.deleteFrom('files').where((where) => where.and({ task_id, kind: 'output' }));
    return (files.length > 0 ? outputs.where('name', 'not in', files) : outputs).returning('object_key').execute();
  });
  for (const { object_key } of removed) await dropBytes(services, object_key);
}
