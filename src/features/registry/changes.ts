import { requireMatch } from '../../contract/api/entity-tags.js';
import { ApiError, type EntryUser } from '../../contract/api/errors.js';
import { singular, type RegistryBody, type RegistryKind } from '../../contract/api/registry.js';
import { MAX_LISTED_USERS } from '../../contract/api/registry-records.js';
import { canonicalJson } from '../../lib/text.js';
import type { Keyring } from '../../platform/config/keyring.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import type { Definition } from './definitions.js';
import { findEntry, requireEntry, tagOf, type Entry, type StoredSecret } from './entries.js';
import { openSecret, sealSecret } from './secrets.js';
import { deactivateEntry, findLatestVersionNumber, insertActiveVersion, type EntryKey } from './store.js';
import { loadUsers, type UserDeps } from './users.js';

/** Frozen: processes of other versions listen to this topic and take this lock. */
export const REGISTRY_TOPIC = 'registry';
export const REGISTRY_LOCK = 'registry';

const USERS_IN_MESSAGE = 5;

interface Change {
  kind: RegistryKind;
  entry: Entry;
  outcome: 'created' | 'updated' | 'unchanged';
}

function unsealedBody(kind: RegistryKind, entry: Entry, keyring: Keyring): unknown {
  try {
    return kind === 'secrets' ? openSecret(keyring, entry.slug, entry.body as StoredSecret) : entry.body;
  } catch {
    // The key that sealed it is gone, so any new value counts as a change.
    return null;
  }
}

/** The caller holds `REGISTRY_LOCK`, and notifies `REGISTRY_TOPIC`. `savedBy` is the name of an API key. */
export async function putEntry(
  transaction: Db,
  keyring: Keyring,
  { kind, slug, body }: Definition,
  savedBy?: string,
): Promise<Change> {
  const current = await findEntry(transaction, kind, slug);
  if (current && canonicalJson(unsealedBody(kind, current, keyring)) === canonicalJson(body)) {
    return { kind, entry: current, outcome: 'unchanged' };
  }
  const latest = await findLatestVersionNumber(transaction, { kind, slug });
  await deactivateEntry(transaction, { kind, slug });
  const version = (latest ?? current?.version ?? 0) + 1;
  const entry = await insertActiveVersion(
    transaction,
    { kind, slug, version },
    {
      body: kind === 'secrets' ? sealSecret(keyring, slug, body as RegistryBody<'secrets'>) : body,
      maxConcurrent: (body as { max_concurrent?: number }).max_concurrent,
      savedBy,
    },
  );
  return { kind, entry: entry as Entry, outcome: current ? 'updated' : 'created' };
}

function changeRegistry<Result>(db: Db, change: (transaction: Db) => Promise<Result>): Promise<Result> {
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, REGISTRY_LOCK);
    await notify(transaction, REGISTRY_TOPIC);
    return change(transaction);
  });
}

/** The request's headers `If-Match` and `If-None-Match`. */
interface Conditions {
  ifMatch?: string;
  ifNoneMatch?: string;
}

async function requireConditions(transaction: Db, { kind, slug }: EntryKey, conditions: Conditions): Promise<void> {
  const current = await findEntry(transaction, kind, slug);
  requireMatch(conditions.ifMatch, current && tagOf(current), `the ${singular(kind)} '${slug}'`);
  if (current && conditions.ifNoneMatch?.trim() === '*') {
    throw new ApiError('edit_conflict', `The ${singular(kind)} '${slug}' exists already.`, {
      validationErrors: [`slug: is taken by another ${singular(kind)}; choose another name, or edit that one`],
    });
  }
}

export function saveEntry(
  { db, keyring }: Deps<'db' | 'keyring'>,
  definition: Definition,
  { savedBy, ...conditions }: Conditions & { savedBy: string },
): Promise<Change> {
  return changeRegistry(db, async (transaction) => {
    await requireConditions(transaction, definition, conditions);
    return putEntry(transaction, keyring, definition, savedBy);
  });
}

function inUse({ kind, slug }: EntryKey, users: EntryUser[]): ApiError {
  const named = users.slice(0, USERS_IN_MESSAGE).map((user) => `the ${user.kind} '${user.name}'`);
  const others = users.length > named.length ? [`${users.length - named.length} more`] : [];
  const list = new Intl.ListFormat('en-GB').format([...named, ...others]);
  return new ApiError('in_use', `The ${singular(kind)} '${slug}' is used by ${list}.`, {
    usedBy: users.slice(0, MAX_LISTED_USERS),
  });
}

/** Returns those that still use the entry. */
export function deleteEntry(
  deps: UserDeps,
  key: EntryKey,
  { ifUnused, ifMatch }: { ifUnused?: boolean; ifMatch?: string },
): Promise<EntryUser[]> {
  const { kind, slug } = key;
  return changeRegistry(deps.db, async (transaction) => {
    const entry = await requireEntry(transaction, kind, slug);
    if (!entry.created_at)
      throw new ApiError('built_in', `The ${singular(kind)} '${slug}' is built in and cannot be deleted.`);
    await requireConditions(transaction, key, { ifMatch });
    const users = (await loadUsers({ ...deps, db: transaction }))(key);
    if (ifUnused && users.length > 0) throw inUse(key, users);
    await deactivateEntry(transaction, key);
    return users;
  });
}
