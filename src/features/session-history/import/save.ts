import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import type { Imported } from '../../../contract/api/sessions.js';
import { sha256 } from '../../../lib/hashing.js';
import { lock } from '../../../platform/db/database.js';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { ObjectStore } from '../../../platform/storage/object-store.js';
import type { Services } from '../../services.js';
import { sessionPrefix } from '../../sessions/store.js';
import type { History } from './parse.js';

type ImportRow = Omit<Tables['session_imports'], 'reader_version'>;

const COPY_NAME = 'history.jsonl';

function findImport(db: Db, sessionId: string): Promise<ImportRow | undefined> {
  return db.selectFrom('session_imports').selectAll().where('session_id', '=', sessionId).executeTakeFirst();
}

async function saveRows(
  transaction: Db,
  history: History,
  file: ImportRow,
  { isCheckpoint }: { isCheckpoint: boolean },
): Promise<void> {
  const { agent, name, workspace } = history;
  await transaction
    .insertInto('sessions')
    .values({
      session_id: file.session_id,
      source: 'import',
      name,
      agent,
      agent_type: agent,
      workspace,
      settings: JSON.stringify({ agent }),
      cli_session_id: history.cliSessionId,
      transcript_key: file.object_key,
      created_at: file.first_at,
      updated_at: file.last_at,
    })
    .onConflict((clash) =>
      clash.column('session_id').doUpdateSet({
        name,
        transcript_key: isCheckpoint ? file.object_key : undefined,
        workspace: sql`coalesce(sessions.workspace, excluded.workspace)`,
        // It must move, for the index to see the change.
        updated_at: sql`greatest(excluded.updated_at, sessions.updated_at + interval '1 microsecond')`,
      }),
    )
    .execute();
  await transaction
    .insertInto('session_imports')
    .values(file)
    .onConflict((clash) => clash.column('session_id').doUpdateSet(file))
    .execute();
}

/** An active task may be about to download the checkpoint. */
async function mayBeFetched(db: Db, sessionId: string): Promise<boolean> {
  const tasks = db.selectFrom('tasks').select('task_id').where('session_id', '=', sessionId);
  return Boolean(await tasks.where('ended_at', 'is', null).limit(1).executeTakeFirst());
}

/** Makes the file the session's copy, unless that is no longer `earlier`. `unused` is the key that nothing needs now. */
async function replaceCopy(
  transaction: Db,
  history: History,
  file: ImportRow,
  earlier: ImportRow | undefined,
): Promise<{ saved: boolean; unused?: string }> {
  const { session_id } = file;
  // A first import has no row to hold.
  await lock(transaction, `import/${session_id}`);
  const session = await transaction
    .selectFrom('sessions')
    .select(['saved_by', 'transcript_key'])
    .where('session_id', '=', session_id)
    .forNoKeyUpdate()
    .executeTakeFirst();
  if ((await findImport(transaction, session_id))?.object_key !== earlier?.object_key)
    return { saved: false, unused: file.object_key };
  // Once resumed, the session goes on from its own checkpoint, and the file is only indexed.
  await saveRows(transaction, history, file, { isCheckpoint: !session?.saved_by });
  const wasCheckpoint = session?.transcript_key === earlier?.object_key;
  const isNeeded = wasCheckpoint && (Boolean(session?.saved_by) || (await mayBeFetched(transaction, session_id)));
  return { saved: true, unused: isNeeded ? undefined : earlier?.object_key };
}

/** What this leaves goes with the session: after a fault, or a copy that has no folder of its own. */
async function dropCopy(store: ObjectStore, key: string | undefined): Promise<void> {
  if (key?.endsWith(`/${COPY_NAME}`)) await store.removeAll(key.slice(0, -COPY_NAME.length)).catch(() => undefined);
}

/** Each copy gets a key of its own, so that no lock is held during an upload and none overwrites another. */
export async function saveHistory(
  { db, store }: Pick<Services, 'db' | 'store'>,
  sessionId: string,
  history: History,
  content: Buffer,
): Promise<Imported['outcome']> {
  const [first_at, last_at] = [new Date(history.firstAt), new Date(history.lastAt)];
  const hash = sha256(content);
  // It goes round again only when another request has changed the session meanwhile.
  for (;;) {
    const earlier = await findImport(db, sessionId);
    // An older copy of the file never replaces a newer one.
    if (earlier && (earlier.sha256 === hash || earlier.last_at > last_at)) return 'unchanged';
    const object_key = `${sessionPrefix(sessionId)}${randomUUID()}/${COPY_NAME}`;
    await store.put(object_key, content, 'application/x-ndjson');
    const file = { session_id: sessionId, object_key, sha256: hash, first_at, last_at };
    const { saved, unused } = await db
      .transaction()
      .execute((transaction) => replaceCopy(transaction, history, file, earlier));
    await dropCopy(store, unused);
    if (saved) return earlier ? 'updated' : 'imported';
  }
}
