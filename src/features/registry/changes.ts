import { ApiError } from '../../contract/api/errors.js';
import { singular, type RegistryBody, type RegistryKind } from '../../contract/api/registry.js';
import { canonicalJson } from '../../lib/text.js';
import type { Keyring } from '../../platform/config/keyring.js';
import { lock, notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { Definition } from './definitions.js';
import { builtInEntries, findEntry, type Entry, type StoredSecret } from './entries.js';
import { openSecret, sealSecret } from './secrets.js';
import { deactivateEntry, findLatestVersionNumber, insertActiveVersion } from './store.js';

/** Frozen: processes of other versions listen to this topic and take this lock. */
export const REGISTRY_TOPIC = 'registry';
export const REGISTRY_LOCK = 'registry';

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

async function putEntry(transaction: Db, keyring: Keyring, { kind, slug, body }: Definition): Promise<Change> {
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
    },
  );
  return { kind, entry: entry as Entry, outcome: current ? 'updated' : 'created' };
}

/** Stores all the definitions or none. */
export function putEntries(db: Db, keyring: Keyring, definitions: Definition[]): Promise<Change[]> {
  return db.transaction().execute(async (transaction) => {
    await lock(transaction, REGISTRY_LOCK);
    const changes: Change[] = [];
    for (const definition of definitions) changes.push(await putEntry(transaction, keyring, definition));
    await notify(transaction, REGISTRY_TOPIC);
    return changes;
  });
}

export async function deleteEntry(db: Db, kind: RegistryKind, slug: string): Promise<void> {
  if (await deactivateEntry(db, { kind, slug })) return notify(db, REGISTRY_TOPIC);
  const builtIn = builtInEntries(kind).some((entry) => entry.slug === slug);
  if (builtIn) throw new ApiError('built_in', `The ${singular(kind)} '${slug}' is built in and cannot be deleted.`);
  throw new ApiError('not_found', `There is no ${singular(kind)} '${slug}'.`);
}
