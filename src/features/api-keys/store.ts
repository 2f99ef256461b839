import { sql, type Selectable } from 'kysely';
import type { Db, Tables } from '../../platform/db/schema.js';

export type ApiKeyRow = Selectable<Tables['api_keys']>;

export function findLiveKey(db: Db, keyHash: string): Promise<Pick<ApiKeyRow, 'name' | 'role'> | undefined> {
  return db
    .selectFrom('api_keys')
    .select(['name', 'role'])
    .where('key_hash', '=', keyHash)
    .where('revoked_at', 'is', null)
    .executeTakeFirst();
}

export function listKeyRows(db: Db): Promise<ApiKeyRow[]> {
  return db.selectFrom('api_keys').selectAll().orderBy('name').execute();
}

/** Returns undefined if the name is taken. */
export function insertKey(db: Db, key: Pick<ApiKeyRow, 'name' | 'role' | 'key_hash'>): Promise<ApiKeyRow | undefined> {
  return db
    .insertInto('api_keys')
    .values(key)
    .onConflict((conflict) => conflict.doNothing())
    .returningAll()
    .executeTakeFirst();
}

/** Revoking a key twice keeps the first time. */
export function markKeyRevoked(db: Db, name: string): Promise<ApiKeyRow | undefined> {
  return db
    .updateTable('api_keys')
    .set({ revoked_at: sql`coalesce(revoked_at, now())` })
    .where('name', '=', name)
    .returningAll()
    .executeTakeFirst();
}
