import { randomBytes } from 'node:crypto';
import { ROOT_KEY_NAME, type Role } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import type { ApiKeyInfo } from '../../contract/api/keys.js';
import { sameSecret, sha256 } from '../../lib/hashing.js';
import type { Db } from '../../platform/db/schema.js';
import { findLiveKey, insertKey, listKeyRows, markKeyRevoked, type ApiKeyRow } from './store.js';

const PREFIX = 'lh_';

export interface KeyHolder {
  name: string;
  role: Role;
}

function toKeyInfo({ name, role, created_at, revoked_at }: ApiKeyRow): ApiKeyInfo {
  return { name, role, created_at: created_at.toISOString(), revoked_at: revoked_at?.toISOString() ?? null };
}

/** Keys are 256 random bits, so a plain hash is as good as a slow one. */
export async function findKeyHolder(db: Db, rootKey: string | undefined, key: string): Promise<KeyHolder | undefined> {
  if (rootKey !== undefined && sameSecret(key, rootKey)) return { name: ROOT_KEY_NAME, role: 'admin' };
  if (!key.startsWith(PREFIX)) return undefined;
  return findLiveKey(db, sha256(key));
}

/** Only this call returns the key itself. Names are never reused, so that a record's `created_by` stays unambiguous. */
export async function createKey(db: Db, { name, role }: KeyHolder): Promise<ApiKeyInfo & { key: string }> {
  const key = PREFIX + randomBytes(32).toString('base64url');
  const row = name === ROOT_KEY_NAME ? undefined : await insertKey(db, { name, role, key_hash: sha256(key) });
  if (!row)
    throw new ApiError('name_taken', `The name '${name}' is taken, by a live key or a revoked one; choose another.`);
  return { ...toKeyInfo(row), key };
}

export async function listKeys(db: Db): Promise<ApiKeyInfo[]> {
  return (await listKeyRows(db)).map(toKeyInfo);
}

export async function revokeKey(db: Db, name: string): Promise<ApiKeyInfo> {
  if (name === ROOT_KEY_NAME)
    throw new ApiError('built_in', `'${name}' is LONGHAUL_API_KEY; change that setting to replace it.`);
  const row = await markKeyRevoked(db, name);
  if (!row) throw new ApiError('not_found', `There is no key '${name}'.`);
  return toKeyInfo(row);
}
