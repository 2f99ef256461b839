import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';
import type { StoredContent } from './objects.js';

/** Returns the cache's object key, or undefined if there is no such cache. */
export async function markCacheUsed(db: Db, key: string): Promise<string | undefined> {
  const row = await db
    .updateTable('caches')
    .set({ used_at: sql`clock_timestamp()` })
    .where('key', '=', key)
    .returning('object_key')
    .executeTakeFirst();
  return row?.object_key;
}

/** Returns the object key of the cache that it replaced, as a list of none or one. */
export async function replaceCache(
  transaction: Db,
  key: string,
  { object_key, size_bytes }: StoredContent,
): Promise<string[]> {
  const replaced = await transaction.deleteFrom('caches').where('key', '=', key).returning('object_key').execute();
  await transaction
    .insertInto('caches')
    .values({ key, object_key, size_bytes, used_at: sql`clock_timestamp()` })
    .execute();
  return replaced.map((row) => row.object_key);
}

/** Deletes the least recently used caches until the others are within the limit. Returns their object keys. */
export async function evictCaches(transaction: Db, limitBytes: number): Promise<string[]> {
  const { rows } = await sql<{ object_key: string }>`
    delete from caches where key in (
      select key from (select key, sum(size_bytes) over (order by used_at desc, key) as total from caches) as newest
      where total > ${limitBytes}
    ) returning object_key`.execute(transaction);
  return rows.map(({ object_key }) => object_key);
}
