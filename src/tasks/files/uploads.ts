import { randomUUID } from 'node:crypto';
import { Refusal } from '../../contract/errors.js';
import type { FileInfo } from '../../contract/files.js';
import type { FileRow } from '../../db/tables/agents.js';
import { scheduledInputs } from '../../triggers/in-use.js';
import type { Services } from '../services.js';
import { doChores } from '../upkeep/chores.js';
import { namedFiles } from '../upkeep/retention.js';
import { dropBytes, keepBytes, refuseIfTooLarge, type Incoming } from './objects.js';
import { presentFile } from './outputs.js';

/** How long an upload's URL works, and how long an upload that was never completed is kept. */
const UPLOAD_MS = 86_400_000;
const SWEEP_MS = 600_000;

const prefixOf = (id: string): string => `uploads/${id}/`;

async function requireUpload({ db }: Services, id: string): Promise<FileRow> {
  const upload = await db
    .selectFrom('files')
    .selectAll()
    .where('file_id', '=', id)
    .where('kind', '=', 'upload')
    .executeTakeFirst();
  if (!upload) throw new Refusal(404, `There is no upload '${id}'.`);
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
  if (!services.keyring.verify(`upload/${id}`, signature)) throw new Refusal(403, 'The upload URL is wrong.');
  const before = await requireUpload(services, id);
  const completed = new Refusal(409, 'The upload is completed, and cannot change.');
  if (before.complete) throw completed;
  if (Date.now() - before.created_at.getTime() > UPLOAD_MS) throw new Refusal(403, 'The upload URL has expired.');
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
  throw new Refusal(409, "The upload has no bytes yet; PUT them to its 'upload_url' first.");
}

export async function deleteUpload(services: Services, id: string): Promise<void> {
  await requireUpload(services, id);
  await services.store.removeAll(prefixOf(id));
  await services.db.deleteFrom('files').where('file_id', '=', id).execute();
}

/** Removes uploads that were never completed, and with a retention those that no task, agent or schedule names. */
export async function sweepUploads(services: Services): Promise<void> {
  const { db, settings } = services;
  const stale = db.selectFrom('files').select('file_id').where('kind', '=', 'upload').limit(200);
  const ago = (milliseconds: number): Date => new Date(Date.now() - milliseconds);
  const abandoned = await stale.where('complete', '=', false).where('created_at', '<', ago(UPLOAD_MS)).execute();
  for (const { file_id } of abandoned) await deleteUpload(services, file_id);
  if (!settings.retentionMs) return;
  const unused = await stale
    .where('complete', '=', true)
    .where('created_at', '<', ago(Math.max(UPLOAD_MS, settings.retentionMs)))
    .where('file_id', 'not in', db.selectFrom('task_files').select('file_id'))
    .where('file_id', 'not in', namedFiles(await scheduledInputs(services)))
    .execute();
  for (const { file_id } of unused) await deleteUpload(services, file_id);
}

export function runUploadUpkeep(services: Services, signal: AbortSignal): Promise<void> {
  return doChores(services, signal, [
    { what: 'remove old uploads', everyMs: SWEEP_MS, work: () => sweepUploads(services) },
  ]);
}
