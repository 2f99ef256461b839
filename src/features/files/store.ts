// Uploads and tasks' outputs (`files`), and the files that each task gets as inputs (`task_files`).
import type { InputFile } from '../../contract/runner/run-plan.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import type { Db } from '../../platform/db/schema.js';
import type { FileRow } from '../../platform/db/tables/files.js';
import { keyOf } from '../attempts/store/lookups.js';
import type { StoredContent } from './objects.js';

export type InputRef = Pick<InputFile, 'id' | 'folder'>;

export interface Output {
  kind: 'output' | 'patch';
  name: string;
  output_name?: string;
}

export type OutputFile = Output & StoredContent & Pick<FileRow, 'file_id' | 'mime_type'>;

export function findFile(db: Db, fileId: string): Promise<FileRow | undefined> {
  return db.selectFrom('files').selectAll().where('file_id', '=', fileId).executeTakeFirst();
}

export async function deleteFile(db: Db, fileId: string): Promise<void> {
  await db.deleteFrom('files').where('file_id', '=', fileId).execute();
}

export async function insertUpload(db: Db, upload: Pick<FileRow, 'file_id' | 'name' | 'mime_type'>): Promise<void> {
  await db
    .insertInto('files')
    .values({ ...upload, kind: 'upload' })
    .execute();
}

/** Returns false if the upload has been completed or deleted. */
export async function setUploadContent(db: Db, fileId: string, content: StoredContent): Promise<boolean> {
  const row = await db
    .updateTable('files')
    .set(content)
    .where('file_id', '=', fileId)
    .where('complete', '=', false)
    .returning('file_id')
    .executeTakeFirst();
  return row !== undefined;
}

/** Returns undefined if there is no such upload, or it has no content yet. */
export function markUploadComplete(db: Db, fileId: string): Promise<FileRow | undefined> {
  return db
    .updateTable('files')
    .set({ complete: true })
    .where((where) => where.and({ file_id: fileId, kind: 'upload' }))
    .where('object_key', 'is not', null)
    .returningAll()
    .executeTakeFirst();
}

/** The ids of uploads that were created before this time and never completed. */
export async function listAbandonedUploads(db: Db, createdBefore: Date, limit: number): Promise<string[]> {
  const rows = await db
    .selectFrom('files')
    .select('file_id')
    .where((where) => where.and({ kind: 'upload', complete: false }))
    .where('created_at', '<', createdBefore)
    .limit(limit)
    .execute();
  return rows.map(({ file_id }) => file_id);
}

export async function insertOutput(db: Db, ref: AttemptRef, file: OutputFile): Promise<void> {
  await db
    .insertInto('files')
    .values({ ...keyOf(ref), complete: true, ...file })
    .execute();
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

/** Returns the object key of the deleted file, if there was one. */
export async function deleteOutput(db: Db, taskId: string, { kind, name }: Output): Promise<string | undefined> {
  const row = await db
    .deleteFrom('files')
    .where((where) => where.and({ task_id: taskId, kind, name }))
    .returning('object_key')
    .executeTakeFirst();
  return row?.object_key ?? undefined;
}

/** Returns the object keys of the deleted files. The task's patch stays. */
export async function deleteOutputsExcept(db: Db, taskId: string, names: string[]): Promise<string[]> {
  const rows = await db
    .deleteFrom('files')
    .where((where) => where.and({ task_id: taskId, kind: 'output' }))
    .$if(names.length > 0, (query) => query.where('name', 'not in', names))
    .returning('object_key')
    .execute();
  return rows.flatMap(({ object_key }) => object_key ?? []);
}

/** Those of these files that a task may take as inputs: completed uploads, and other tasks' outputs. */
export function listAttachableFiles(db: Db, fileIds: string[]): Promise<Pick<FileRow, 'file_id' | 'name'>[]> {
  return db
    .selectFrom('files')
    .select(['file_id', 'name'])
    .where('file_id', 'in', fileIds)
    .where('kind', '!=', 'patch')
    .where('complete', '=', true)
    .execute();
}

export async function attachInputs(transaction: Db, taskId: string, inputs: InputRef[]): Promise<void> {
  if (inputs.length === 0) return;
  const rows = inputs.map(({ id, folder }) => ({ task_id: taskId, file_id: id, folder }));
  await transaction.insertInto('task_files').values(rows).execute();
}

/** The inputs that the task's own request named. */
export function listAttachedInputs(db: Db, taskId: string): Promise<InputRef[]> {
  return db.selectFrom('task_files').select(['file_id as id', 'folder']).where('task_id', '=', taskId).execute();
}
