import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import type { FileInfo } from '../../contract/api/file-schemas.js';
import type { Db } from '../../platform/db/schema.js';
import type { FileRow } from '../../platform/db/tables/files.js';
import { assertDiskHasRoom } from '../../platform/storage/disk.js';
import type { Deps } from '../deps.js';
import { assertWithinFileLimit, removeContent, storeContent, type Incoming } from './objects.js';
import { presentFile } from './outputs.js';
import { deleteFile, findFile, insertUpload, markUploadComplete, setUploadContent } from './store.js';

/** How long an upload's URL works, and how long an upload that was never completed is kept. */
export const UPLOAD_MS = 86_400_000;

const prefixOf = (id: string): string => `uploads/${id}/`;

/** Frozen: upload URLs that are still valid were signed over this text. */
const signedText = (id: string): string => `upload/${id}`;

function alreadyCompleted(): ApiError {
  return new ApiError('upload_completed', 'The upload is completed, and cannot change.');
}

async function requireUpload(db: Db, id: string): Promise<FileRow> {
  const file = await findFile(db, id);
  if (file?.kind !== 'upload') throw new ApiError('not_found', `There is no upload '${id}'.`);
  return file;
}

export async function prepareUpload(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  file: { file_name: string; mime_type: string; size_bytes?: number },
): Promise<{ id: string; signature: string }> {
  assertWithinFileLimit(deps, file.size_bytes);
  assertDiskHasRoom(deps.settings);
  const id = randomUUID();
  await insertUpload(deps.db, { file_id: id, name: file.file_name, mime_type: file.mime_type });
  return { id, signature: deps.keyring.sign(signedText(id)) };
}

/** Stores the upload's bytes. They may be sent again until the upload is completed. */
export async function receiveUpload(
  deps: Deps<'db' | 'store' | 'keyring' | 'settings'>,
  id: string,
  signature: string,
  incoming: Incoming,
): Promise<void> {
  const { db, keyring } = deps;
  if (!keyring.verify(signedText(id), signature)) throw new ApiError('invalid_link', 'The upload URL is wrong.');
  const before = await requireUpload(db, id);
  if (before.complete) throw alreadyCompleted();
  if (Date.now() - before.created_at.getTime() > UPLOAD_MS)
    throw new ApiError('invalid_link', 'The upload URL has expired.');
  assertDiskHasRoom(deps.settings);

  const content = await storeContent(deps, prefixOf(id), incoming);
  if (!(await setUploadContent(db, id, content))) {
    await removeContent(deps, content.object_key);
    throw alreadyCompleted();
  }
  await removeContent(deps, before.object_key);
}

export async function completeUpload(db: Db, id: string): Promise<FileInfo> {
  const upload = await markUploadComplete(db, id);
  if (upload) return presentFile(upload);
  await requireUpload(db, id);
  throw new ApiError('upload_empty', "The upload has no bytes yet; PUT them to its 'upload_url' first.");
}

export async function deleteUpload({ db, store }: Deps<'db' | 'store'>, id: string): Promise<void> {
  await requireUpload(db, id);
  await store.removeAll(prefixOf(id));
  await deleteFile(db, id);
}
