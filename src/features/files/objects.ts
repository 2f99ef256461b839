import { createHash, randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import { describeSize } from '../../contract/api/limits.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import type { Deps } from '../deps.js';

export interface Incoming {
  bytes: AsyncIterable<Buffer>;
  /** The size that the sender declared, if any. */
  size: number | undefined;
}

export interface StoredContent {
  object_key: string;
  size_bytes: number;
  sha256: string;
}

export function assertWithinFileLimit({ settings }: Deps<'settings'>, size: number | undefined): void {
  if ((size ?? 0) <= settings.fileLimitBytes) return;
  throw new ApiError(
    'too_large',
    `A file may be at most ${describeSize(settings.fileLimitBytes)} (LONGHAUL_FILE_LIMIT_BYTES).`,
  );
}

/** Streams bytes to a new key under the prefix, so that a second sender can never change what a row describes. */
export async function storeContent(
  deps: Deps<'store' | 'settings'>,
  prefix: string,
  incoming: Incoming,
): Promise<StoredContent> {
  assertWithinFileLimit(deps, incoming.size);
  const hash = createHash('sha256');
  let size = 0;
  async function* measured(): AsyncGenerator<Buffer> {
    for await (const part of incoming.bytes) {
      assertWithinFileLimit(deps, (size += part.length));
      hash.update(part);
      yield part;
    }
  }
  const key = `${prefix}${randomUUID()}/content`;
  await deps.store.putStream(key, measured());
  return { object_key: key, size_bytes: size, sha256: hash.digest('hex') };
}

/** Removes what `storeContent` stored. If that fails, the object is removed later with its owner's whole prefix. */
export async function removeContent({ store }: Deps<'store'>, key: string | null | undefined): Promise<void> {
  if (key?.endsWith('/content')) await store.removeAll(key.slice(0, -'content'.length)).catch(() => undefined);
}

export async function openBytes(
  { store }: Deps<'store'>,
  key: string | null | undefined,
  what: string,
): Promise<StoredObject> {
  const object = key ? await store.get(key) : undefined;
  if (!object) throw new ApiError('not_found', `${what} is no longer in the object store.`);
  return object;
}
