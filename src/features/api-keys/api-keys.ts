import { randomBytes } from 'node:crypto';
import { sql, type Selectable } from 'kysely';
import { ROOT_KEY_NAME, type ApiKeyInfo, type Role } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import { sameSecret, sha256 } from '../../lib/hashing.js';
import type { Db, Tables } from '../../platform/db/schema.js';

const PREFIX = 'lh_';

export interface KeyHolder {
  name: string;
  role: Role;
}

function present({ name, role, created_at, revoked_at }: Selectable<Tables['api_keys']>): ApiKeyInfo {
  return { name, role, created_at: created_at.toISOString(), revoked_at: revoked_at?.toISOString() ?? null };
}

/** Keys are 256 random bits, so a plain hash is as good as a slow one. */
export async function findKeyHolder(db: Db, rootKey: string | undefined, key: string): Promise<KeyHolder | undefined> {
  if (rootKey !== undefined && sameSecret(key, rootKey)) return { name: ROOT_KEY_NAME, role: 'admin' };
  if (!key.startsWith(PREFIX)) return undefined;
  return db
    .selectFrom('api_keys')
    .select(['name', 'role'])
    .where('key_hash', '=', sha256(key))
    .where('revoked_at', 'is', null)
    .executeTakeFirst();
}

/** The key itself is returned this once. A name is never reused, so that a record's `created_by` stays true. */
export async function createKey(db: Db, { name, role }: KeyHolder): Promise<ApiKeyInfo & { key: string }> {
  const key = PREFIX + randomBytes(32).toString('base64url');
  const insert = db
    .insertInto('api_keys')
    .values({ name, role, key_hash: sha256(key) })
    .onConflict((clash) => clash.doNothing());
  const row = name === ROOT_KEY_NAME ? undefined : await insert.returningAll().executeTakeFirst();
  if (!row)
    throw new ApiError('name_taken', `The name '${name}' is taken, by a live key or a revoked one; choose another.`);
  return { ...present(row), key };
}

export async function listKeys(db: Db): Promise<ApiKeyInfo[]> {
  return (await db.selectFrom('api_keys').selectAll().orderBy('name').execute()).map(present);
}

export async function revokeKey(db: Db, name: string): Promise<ApiKeyInfo> {
  if (name === ROOT_KEY_NAME)
    throw new ApiError('built_in', `'${name}' is LONGHAUL_API_KEY; change that setting to replace it.`);
  const row = await db
    .updateTable('api_keys')
    .set({ revoked_at: sql`coalesce(revoked_at, now())` })
    .where('name', '=', name)
    .returningAll()
    .executeTakeFirst();
  if (!row) throw new ApiError('not_found', `There is no key '${name}'.`);
  return present(row);
}
