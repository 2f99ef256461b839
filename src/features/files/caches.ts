// What tasks' `setup` commands have downloaded, shared by all tasks that would download the same.
import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { describeSize } from '../../contract/api/limits.js';
import { sha256 } from '../../lib/hashing.js';
import { canonicalJson } from '../../lib/text.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { StoredObject } from '../../platform/storage/object-store.js';
import type { Services } from '../services.js';
import { assertNotStopped, type AgentCaller } from '../tasks/authenticate.js';
import { programOf, specOf } from '../tasks/store.js';
import { dropBytes, keepBytes, openBytes, type Incoming } from './objects.js';

/** The runner gives only the digest of the key files, so that a task cannot reach the cache of another kind of task. */
async function keyFor(db: Db, { task, attempt }: AgentCaller, digest: string): Promise<string> {
  assertNotStopped(attempt);
  const { setup, cache, workspace } = (await programOf(db, task.task_id)).options ?? {};
  if (!cache) throw new ApiError('not_applicable', "The task has no 'cache'.");
  const { runtime, image } = specOf(task);
  return sha256(canonicalJson({ repo: workspace?.repo, runtime, image, setup, paths: cache.paths, digest }));
}

export async function openCache(services: Services, caller: AgentCaller, digest: string): Promise<StoredObject> {
  const cache = await services.db
    .updateTable('caches')
    .set({ used_at: sql`clock_timestamp()` })
    .where('key', '=', await keyFor(services.db, caller, digest))
    .returning('object_key')
    .executeTakeFirst();
  return openBytes(services, cache?.object_key, 'The cache');
}

/** Removes the rows of the caches that were used longest ago, until the rest fit. Returns their objects. */
async function evict(transaction: Db, limitBytes: number): Promise<string[]> {
  const { rows } = await sql<{ object_key: string }>`
    delete from caches where key in (
      select key from (select key, sum(size_bytes) over (order by used_at desc, key) as total from caches) as newest
      where total > ${limitBytes}
    ) returning object_key`.execute(transaction);
  return rows.map(({ object_key }) => object_key);
}

export async function takeCache(
  services: Services,
  caller: AgentCaller,
  digest: string,
  incoming: Incoming,
): Promise<void> {
  const { db, settings } = services;
  const key = await keyFor(db, caller, digest);
  if ((incoming.size ?? 0) > settings.cacheLimitBytes)
    throw new ApiError(
      'too_large',
      `All caches together may take ${describeSize(settings.cacheLimitBytes)} (LONGHAUL_CACHE_LIMIT_BYTES).`,
    );
  const { object_key, size_bytes } = await keepBytes(services, 'caches/', incoming);
  const unused = await db.transaction().execute(async (transaction) => {
    await lock(transaction, 'caches');
    const replaced = await transaction.deleteFrom('caches').where('key', '=', key).returning('object_key').execute();
    await transaction
      .insertInto('caches')
      .values({ key, object_key, size_bytes, used_at: sql`clock_timestamp()` })
      .execute();
    return [...replaced.map((row) => row.object_key), ...(await evict(transaction, settings.cacheLimitBytes))];
  });
  for (const objectKey of unused) await dropBytes(services, objectKey);
}
