import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import type { FileInfo } from '../../contract/api/files.js';
import type { FileRow } from '../../platform/db/tables/agents.js';
import type { Services } from '../services.js';
import { dropBytes, keepBytes, refuseIfTooLarge, type Incoming } from './objects.js';
import { presentFile } from './outputs.js';

/** How long an upload's URL works, and how long an upload that was never completed is kept. */
export const UPLOAD_MS = 86_400_000;
const prefixOf = (id: string): string => `uploads/${id}/`;

async function requireUpload({ db }: Services, id: string): Promise<FileRow> {
  const upload = await db
    .selectFrom('files')
    .selectAll()
    .where('file_id', '=', id)
    .where('kind', '=', 'upload')
    .executeTakeFirst();
  if (!upload) throw new ApiError('not_found', `There is no upload '${id}'.`);
  return upload;
}

export async function prepareUpload(
  services: Services,
  file: { file_name: string; mime_type: string; size_bytes?: number },
): Promise<{ id: string; signature: string }> {
  refuseIfTooLarge(services, file.size_bytes);
  const id = randomUUID();
  await services.db
    .insertInto('files')
    .values({ file_id: id, kind: 'upload', name: file.file_name, mime_type: file.mime_type })
    .execute();
  return { id, signature: services.keyring.sign(`upload/${id}`) };
}

/** Takes the bytes. They may be sent again until the upload is completed. */
export async function receiveUpload(
  services: Services,
  id: string,
  signature: string,
  incoming: Incoming,
): Promise<void> {
  if (!services.keyring.verify(`upload/${id}`, signature))
    throw new ApiError('invalid_link', 'The upload URL is wrong.');
  const before = await requireUpload(services, id);
  const completed = new ApiError('upload_completed', 'The upload is completed, and cannot change.');
  if (before.complete) throw completed;
  if (Date.now() - before.created_at.getTime() > UPLOAD_MS)
    throw new ApiError('invalid_link', 'The upload URL has expired.');
  const kept = await keepBytes(services, prefixOf(id), incoming);
  const taken = await services.db
    .updateTable('files')
    .set(kept)
    .where('file_id', '=', id)
    .where('complete', '=', false)
    .returning('file_id')
    .executeTakeFirst();
  await dropBytes(services, taken ? before.object_key : kept.object_key);
  if (!taken) throw completed;
}

export async function completeUpload(services: Services, id: string): Promise<FileInfo> {
  const upload = await services.db
    .updateTable('files')
    .set({ complete: true })
    .where((where) => where.and({ file_id: id, kind: 'upload' }))
    .where('object_key', 'is not', null)
    .returningAll()
    .executeTakeFirst();
  if (upload) return presentFile(upload);
  await requireUpload(services, id);
  throw new ApiError('upload_empty', "The upload has no bytes yet; PUT them to its 'upload_url' first.");
}

export async function deleteUpload(services: Services, id: string): Promise<void> {
  await requireUpload(services, id);
  await services.store.removeAll(prefixOf(id));
  await services.db.deleteFrom('files').where('file_id', '=', id).execute();
}
