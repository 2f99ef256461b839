import { sql, type Insertable } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { isUuid, truncate } from '../../lib/text.js';
import { notification } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { SessionRow } from '../../platform/db/tables/sessions.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';

/** Notified when a session changes, which includes the ending or deletion of one of its tasks. */
export const SESSIONS_TOPIC = 'sessions';

/** The smallest change of `updated_at`. It makes the index stale, but leaves the session's place in the list. */
const ONE_MICROSECOND_LATER = sql<Date>`sessions.updated_at + interval '1 microsecond'`;
const NOW = sql<Date>`clock_timestamp()`;

type NewSession = Omit<Insertable<Tables['sessions']>, 'source' | 'settings'> & { settings: object };

/** Where the session's objects are in the object store. */
export function sessionPrefix(sessionId: string): string {
  return `sessions/${sessionId}/`;
}

export function noSession(sessionId: string): ApiError {
  return new ApiError('not_found', `There is no session '${truncate(sessionId, 100)}'.`);
}

export function findSession(db: Db, sessionId: string): Promise<SessionRow | undefined> {
  return db.selectFrom('sessions').selectAll().where('session_id', '=', sessionId).executeTakeFirst();
}

export async function requireSession(db: Db, sessionId: string): Promise<SessionRow> {
  const query = db.selectFrom('sessions').selectAll().where('session_id', '=', sessionId);
  const session = isUuid(sessionId) && (await query.executeTakeFirst());
  if (!session) throw noSession(sessionId);
  return session;
}

/** Locks the session's row, if there is one, until the transaction ends. */
export async function lockSessionIfExists(transaction: Db, sessionId: string): Promise<SessionRow | undefined> {
  const query = transaction.selectFrom('sessions').selectAll().where('session_id', '=', sessionId);
  return isUuid(sessionId) ? query.forNoKeyUpdate().executeTakeFirst() : undefined;
}

export async function lockSession(transaction: Db, sessionId: string): Promise<SessionRow> {
  const session = await lockSessionIfExists(transaction, sessionId);
  if (!session) throw noSession(sessionId);
  return session;
}

export async function insertTaskSession(db: Db, session: NewSession): Promise<void> {
  await db
    .insertInto('sessions')
    .values({ ...session, source: 'task', settings: JSON.stringify(session.settings) })
    .execute();
}

/** A session that exists keeps its `transcript_key` unless `replaceTranscript` is set. */
export async function upsertImportedSession(
  db: Db,
  session: NewSession,
  { replaceTranscript }: { replaceTranscript: boolean },
): Promise<void> {
  await db
    .insertInto('sessions')
    .values({ ...session, source: 'import', settings: JSON.stringify(session.settings) })
    .onConflict((conflict) =>
      conflict.column('session_id').doUpdateSet({
        name: session.name,
        transcript_key: replaceTranscript ? session.transcript_key : undefined,
        workspace: sql`coalesce(sessions.workspace, excluded.workspace)`,
        updated_at: sql`greatest(excluded.updated_at, ${ONE_MICROSECOND_LATER})`,
      }),
    )
    .execute();
}

/** Returns false if there is no such session. */
export async function markSessionResumed(db: Db, sessionId: string): Promise<boolean> {
  const resumed = await db
    .updateTable('sessions')
    .set({ updated_at: NOW })
    .where('session_id', '=', sessionId)
    .returning('session_id')
    .executeTakeFirst();
  return resumed !== undefined;
}

/** Changes only an imported session that no task has saved a checkpoint to yet. */
export async function setImportedSessionSettings(db: Db, sessionId: string, settings: object): Promise<void> {
  await db
    .updateTable('sessions')
    .set({ settings: JSON.stringify(settings) })
    .where('session_id', '=', sessionId)
    .where('source', '=', 'import')
    .where('saved_by', 'is', null)
    .execute();
}

/** Records and notifies a change to a task's session. Only activity moves the session to the top of the list. */
export async function touchSession(
  transaction: Db,
  { session_id }: TaskRow,
  { isActivity = true } = {},
): Promise<void> {
  if (!session_id) return;
  await transaction
    .updateTable('sessions')
    .set({ updated_at: isActivity ? NOW : ONE_MICROSECOND_LATER })
    .where('session_id', '=', session_id)
    .returning(notification(SESSIONS_TOPIC))
    .execute();
}

export async function renameSession(db: Db, sessionId: string, name: string): Promise<void> {
  await db
    .updateTable('sessions')
    .set({ name })
    .where('session_id', '=', sessionId)
    .where('name', '<>', name)
    .execute();
}

/** `updatedAt` is the `updated_at` that the index reflects, as text, which keeps the microseconds. */
export async function markSessionIndexed(
  db: Db,
  sessionId: string,
  { updatedAt, durationSeconds, isInternal }: { updatedAt: string; durationSeconds: number; isInternal: boolean },
): Promise<void> {
  await sql`
    update sessions
    set indexed_at = ${updatedAt}::text::timestamptz, labelled_at = ${updatedAt}::text::timestamptz,
      duration_seconds = ${durationSeconds}, is_internal = ${isInternal}
    where session_id = ${sessionId} returning ${notification(SESSIONS_TOPIC)}`.execute(db);
}

export async function markSessionLabelled(db: Db, sessionId: string): Promise<void> {
  await sql`update sessions set labelled_at = indexed_at where session_id = ${sessionId}`.execute(db);
}

export async function markIndexStale(db: Db, sessionId: string): Promise<void> {
  await db
    .updateTable('sessions')
    .set({ indexed_at: null })
    .where('session_id', '=', sessionId)
    .returning(notification(SESSIONS_TOPIC))
    .execute();
}

/** Points one part of the session's checkpoint at a new object. A field that is undefined keeps its value. */
export async function recordCheckpoint(
  db: Db,
  sessionId: string,
  checkpoint: {
    part: 'transcript' | 'workspace';
    objectKey: string;
    workspaceFormat?: number;
    cliSessionId?: string;
    savedBy?: string;
  },
): Promise<void> {
  await db
    .updateTable('sessions')
    .set({
      [`${checkpoint.part}_key`]: checkpoint.objectKey,
      workspace_format: checkpoint.workspaceFormat,
      cli_session_id: checkpoint.cliSessionId,
      saved_by: checkpoint.savedBy,
      needs_recap: checkpoint.part === 'transcript' ? false : undefined,
    })
    .where('session_id', '=', sessionId)
    .execute();
}

/** The session's tasks that have begun may go on with its conversation, and no later one may. */
export async function markConversationToForget(db: Db, sessionId: string): Promise<void> {
  await sql`
    update sessions
    set forget_after_seq = greatest(
      forget_after_seq, (select max(seq) from tasks where session_id = sessions.session_id::text and attempt > 0))
    where session_id = ${sessionId}`.execute(db);
}

/** An imported session goes back to its history file, which holds no task's text. */
export async function markConversationForgotten(db: Db, sessionId: string): Promise<void> {
  await sql`
    update sessions
    set transcript_key = (select object_key from session_imports where session_id = sessions.session_id),
      saved_by = null, forget_after_seq = null, needs_recap = true
    where session_id = ${sessionId} returning ${notification(SESSIONS_TOPIC)}`.execute(db);
}

export async function deleteSession(db: Db, sessionId: string): Promise<void> {
  await db.deleteFrom('sessions').where('session_id', '=', sessionId).execute();
}
