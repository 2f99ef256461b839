// A cache holds what a task's `setup` command downloaded, and is shared by all tasks that would download the same.
import { ApiError } from '../../contract/api/errors.js';
import { describeSize } from '../../contract/api/limits.js';
import { sha256 } from '../../lib/hashing.js';
import { canonicalJson } from '../../lib/text.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import type { Deps } from '../deps.js';
import { assertNotStopped, type AgentCaller } from '../tasks/authenticate.js';
import { specOf } from '../tasks/spec.js';
import { programOf } from '../tasks/store/inputs.js';
import { evictCaches, markCacheUsed, replaceCache } from './cache-store.js';
import { openBytes, removeContent, storeContent, type Incoming } from './objects.js';

/**
 * The runner supplies only the digest of the key files, so a task cannot reach the cache of another kind of task.
 * Frozen: stored caches are found by this hash.
 */
async function keyFor(db: Db, { task, attempt }: AgentCaller, digest: string): Promise<string> {
  assertNotStopped(attempt);
  const { setup, cache, workspace } = (await programOf(db, task.task_id)).options ?? {};
  if (!cache) throw new ApiError('not_applicable', "The task has no 'cache'.");
  const { runtime, image } = specOf(task);
  return sha256(canonicalJson({ repo: workspace?.repo, runtime, image, setup, paths: cache.paths, digest }));
}

export async function openCache(
  deps: Deps<'db' | 'store'>,
  caller: AgentCaller,
  digest: string,
): Promise<StoredObject> {
  const objectKey = await markCacheUsed(deps.db, await keyFor(deps.db, caller, digest));
  return openBytes(deps, objectKey, 'The cache');
}

export async function receiveCache(
  deps: Deps<'db' | 'store' | 'settings'>,
  caller: AgentCaller,
  digest: string,
  incoming: Incoming,
): Promise<void> {
  const { db, settings } = deps;
  const key = await keyFor(db, caller, digest);
  if ((incoming.size ?? 0) > settings.cacheLimitBytes)
    throw new ApiError(
      'too_large',
      `All caches together may take ${describeSize(settings.cacheLimitBytes)} (LONGHAUL_CACHE_LIMIT_BYTES).`,
    );
  const content = await storeContent(deps, 'caches/', incoming);
  const unused = await db.transaction().execute(async (transaction) => {
    await lock(transaction, 'caches');
    const replaced = await replaceCache(transaction, key, content);
    return [...replaced, ...(await evictCaches(transaction, settings.cacheLimitBytes))];
  });
  for (const objectKey of unused) await removeContent(deps, objectKey);
}
