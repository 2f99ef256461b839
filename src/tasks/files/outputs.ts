import { randomUUID } from 'node:crypto';
import { extname } from 'node:path';
import { lookup } from 'mime-types';
import { Refusal } from '../../contract/errors.js';
import type { FileInfo } from '../../contract/files.js';
import { LIMITS } from '../../contract/limits.js';
import type { Finished } from '../../contract/run-plan.js';
import { truncate } from '../../contract/text.js';
import { announce } from '../../db/database.js';
import type { Db } from '../../db/schema.js';
import type { FileRow } from '../../db/tables/agents.js';
import { refuseIfStopped, whileOpen, type Caller } from '../agents/authenticate.js';
import type { Services } from '../services.js';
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
  if (!file) throw new Refusal(404, `The task has no file '${truncate(reference, 100)}'.`);
  return file;
}

/** Stores a file of the task, in place of one with the same name. */
export async function takeOutput(
  services: Services,
  caller: Caller,
  output: Output,
  incoming: Incoming,
): Promise<void> {
  const { task_id, attempt } = caller.task;
  refuseIfStopped(caller.attempt);
  const kept = await keepBytes(services, filesPrefix(task_id), incoming);
  const replaced = await whileOpen(services, caller, async (transaction) => {
    const old = await transaction
      .deleteFrom('files')
      .where((where) => where.and({ task_id, kind: output.kind, name: output.name }))
      .returning('object_key')
      .executeTakeFirst();
    // Until it is recorded, a second `finish` has its files beside the first one's.
    if ((await filesOf(transaction, task_id, output.kind)).length >= 2 * LIMITS.listItems)
      throw new Refusal(409, `A task may have at most ${LIMITS.listItems} output files.`);
    const mime_type = lookup(extname(output.name)) || 'application/octet-stream';
    await transaction
      .insertInto('files')
      .values({ file_id: randomUUID(), task_id, attempt, mime_type, complete: true, ...output, ...kept })
      .execute();
    await announce(transaction, task_id);
    return old;
  }).catch(async (error: unknown) => {
    if (error instanceof Refusal) await dropBytes(services, kept.object_key);
    throw error;
  });
  await dropBytes(services, replaced?.object_key);
}

/** Records a `finish` once its files are stored, so that it outlasts the attempt. It replaces an earlier one, files and all. */
export async function takeFinish(
  services: Services,
  caller: Caller,
  { files, ...finish }: Finished & { files: string[] },
): Promise<void> {
  const { task_id } = caller.task;
  const removed = await whileOpen(services, caller, async (transaction) => {
    await transaction
      .updateTable('tasks')
      .set({ result_metadata: JSON.stringify(finish) })
      .where('task_id', '=', task_id)
      .where('ended_at', 'is', null)
      .execute();
    await announce(transaction, task_id);
    const outputs = transaction.deleteFrom('files').where((where) => where.and({ task_id, kind: 'output' }));
    return (files.length > 0 ? outputs.where('name', 'not in', files) : outputs).returning('object_key').execute();
  });
  for (const { object_key } of removed) await dropBytes(services, object_key);
}
