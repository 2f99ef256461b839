import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { describeError } from '../../lib/errors.js';
import type { ObjectStore } from '../../platform/storage/object-store.js';
import type { Deps } from '../deps.js';
import { withCure } from '../workers/cures.js';

/** S3 takes a file of this size in parts, for which some stores need further rights. */
const MULTIPART_BYTES = 8 * 1024 * 1024;

export function prefixOf(diagnosisId: string): string {
  return `diagnoses/${diagnosisId}/`;
}

/** The API stores this object, and the workers and the probes read it. */
export function sharedKeyOf(diagnosisId: string): string {
  return `${prefixOf(diagnosisId)}shared`;
}

function tryTo<T>(action: string, work: Promise<T>): Promise<T> {
  return work.catch((cause: unknown) => {
    throw new Error(`It cannot ${action}. ${withCure('store', describeError(cause))}`, { cause });
  });
}

async function read(store: ObjectStore, key: string): Promise<Buffer | undefined> {
  const object = await store.get(key);
  return object && buffer(object.stream);
}

export function writeSharedObject(store: ObjectStore, diagnosisId: string): Promise<void> {
  return tryTo('write an object', store.put(sharedKeyOf(diagnosisId), Buffer.from(diagnosisId), 'text/plain'));
}

export async function requireSharedObject(store: ObjectStore, diagnosisId: string): Promise<void> {
  if (await tryTo('read an object', read(store, sharedKeyOf(diagnosisId)))) return;
  throw new Error(
    'It does not find an object that the API stored. Give every process the same LONGHAUL_S3_ENDPOINT and ' +
      'LONGHAUL_S3_BUCKET, or without S3 the same LONGHAUL_DATA_DIR.',
  );
}

/** Does to an object of its own all that Longhaul does to a task's. */
export async function exerciseStore(
  { store, settings }: Deps<'store' | 'settings'>,
  diagnosisId: string,
): Promise<void> {
  const prefix = `${prefixOf(diagnosisId)}${randomUUID()}/`;
  const key = `${prefix}object`;
  const bytes = Buffer.alloc(settings.s3 ? MULTIPART_BYTES : 1024, diagnosisId);
  await tryTo('write a large object', store.put(key, bytes, 'application/octet-stream'));
  const stored = await tryTo('read an object', read(store, key));
  await tryTo('list and delete objects', store.removeAll(prefix));
  if (!stored?.equals(bytes))
    throw new Error('An object did not come back as it was written. Check any proxy or cache before the store.');
}
