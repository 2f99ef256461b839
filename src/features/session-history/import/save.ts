import { randomUUID } from 'node:crypto';
import type { Imported } from '../../../contract/api/sessions.js';
import { sha256 } from '../../../lib/hashing.js';
import { lock } from '../../../platform/db/database.js';
import type { Db } from '../../../platform/db/schema.js';
import type { ObjectStore } from '../../../platform/storage/object-store.js';
import type { Deps } from '../../deps.js';
import { lockSessionIfExists, sessionPrefix, upsertImportedSession } from '../../sessions/store.js';
import { findSessionTaskId } from '../../tasks/store/reads.js';
import { findImport, upsertImport, type StoredCopy } from '../store/imports.js';
import type { History } from './parse.js';

const COPY_NAME = 'history.jsonl';

/**
 * Makes `copy` the session's stored file, unless another import has replaced `previous` meanwhile.
 * `unusedKey` names the object that nothing needs any more.
 */
async function replaceCopy(
  transaction: Db,
  history: History,
  copy: StoredCopy,
  previous: StoredCopy | undefined,
): Promise<{ saved: boolean; unusedKey?: string }> {
  const { session_id } = copy;
  // A first import has no row to lock.
  await lock(transaction, `import/${session_id}`);
  const session = await lockSessionIfExists(transaction, session_id);
  if ((await findImport(transaction, session_id))?.object_key !== previous?.object_key)
    return { saved: false, unusedKey: copy.object_key };

  // A resumed session continues from its own checkpoint, so the file is then only indexed.
  const wasResumed = Boolean(session?.saved_by);
  const { agent, name, workspace } = history;
  await upsertImportedSession(
    transaction,
    {
      session_id,
      name,
      agent,
      agent_type: agent,
      workspace,
      settings: { agent },
      cli_session_id: history.cliSessionId,
      transcript_key: copy.object_key,
      created_at: copy.first_at,
      updated_at: copy.last_at,
    },
    { replaceTranscript: !wasResumed },
  );
  await upsertImport(transaction, copy);

  const wasCheckpoint = session?.transcript_key === previous?.object_key;
  // An active task may be about to download the previous copy.
  const isNeeded =
    wasCheckpoint && (wasResumed || (await findSessionTaskId(transaction, session_id, { active: true })));
  return { saved: true, unusedKey: isNeeded ? undefined : previous?.object_key };
}

/** A copy stays if its removal fails, or if it has no folder of its own. It is then deleted with its session. */
async function removeCopy(store: ObjectStore, key: string | undefined): Promise<void> {
  if (key?.endsWith(`/${COPY_NAME}`)) await store.removeAll(key.slice(0, -COPY_NAME.length)).catch(() => undefined);
}

/** Each copy gets a key of its own, so that no lock is held during an upload and none overwrites another. */
export async function saveHistory(
  { db, store }: Deps<'db' | 'store'>,
  sessionId: string,
  history: History,
  content: Buffer,
): Promise<Imported['outcome']> {
  const [first_at, last_at] = [new Date(history.firstAt), new Date(history.lastAt)];
  const hash = sha256(content);
  // The loop repeats only when another request has changed the session meanwhile.
  for (;;) {
    const previous = await findImport(db, sessionId);
    // An older copy of the file never replaces a newer one.
    if (previous && (previous.sha256 === hash || previous.last_at > last_at)) return 'unchanged';
    const object_key = `${sessionPrefix(sessionId)}${randomUUID()}/${COPY_NAME}`;
    await store.put(object_key, content, 'application/x-ndjson');
    const copy = { session_id: sessionId, object_key, sha256: hash, first_at, last_at };
    const { saved, unusedKey } = await db
      .transaction()
      .execute((transaction) => replaceCopy(transaction, history, copy, previous));
    await removeCopy(store, unusedKey);
    if (saved) return previous ? 'updated' : 'imported';
  }
}
