import { sql } from 'kysely';
import { invalid, Refusal } from '../../contract/errors.js';
import { isUuid } from '../../contract/names.js';
import type { Imported } from '../../contract/sessions.js';
import { derivedId, sha256 } from '../../contract/signing.js';
import { announce } from '../../db/database.js';
import type { Db } from '../../db/schema.js';
import type { Services } from '../../tasks/services.js';
import { findSession, sessionPrefix, SESSIONS_TOPIC } from '../../tasks/session-rows.js';
import { freshen } from '../indexing/freshness.js';
import { requireSession } from '../rows.js';
import { parseHistory, type History } from './parse.js';

/** Below the time for which clients wait for an answer. A longer indexing goes on after it. */
const INDEXING_PATIENCE_MS = 240_000;

export type ImportServices = Pick<Services, 'db' | 'store' | 'log'>;

/** The CLI's own id, which its user knows, unless another session has that. */
async function chooseId(db: Db, { agent, cliSessionId }: History): Promise<string> {
  const derived = derivedId(`import/${agent}/${cliSessionId}`);
  if (!isUuid(cliSessionId) || (await findSession(db, derived))) return derived;
  const holder = await findSession(db, cliSessionId);
  return !holder || (holder.source === 'import' && holder.agent_type === agent) ? cliSessionId.toLowerCase() : derived;
}

async function saveRows(
  transaction: Db,
  history: History,
  file: { session_id: string; object_key: string; sha256: string; first_at: Date; last_at: Date },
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

async function store(
  { db, store: objects }: ImportServices,
  sessionId: string,
  history: History,
  content: Buffer,
): Promise<Imported['outcome']> {
  const [first_at, last_at] = [new Date(history.firstAt), new Date(history.lastAt)];
  const hash = sha256(content);
  const earlier = await db
    .selectFrom('session_imports')
    .innerJoin('sessions', 'sessions.session_id', 'session_imports.session_id')
    .select(['sha256', 'last_at', 'saved_by'])
    .where('sessions.session_id', '=', sessionId)
    .executeTakeFirst();
  // An older copy of the file never replaces a newer one.
  if (earlier && (earlier.sha256 === hash || earlier.last_at > last_at)) return 'unchanged';
  // Once resumed, the session goes on from its own checkpoint, and the file is only indexed.
  const object_key = `${sessionPrefix(sessionId)}${earlier?.saved_by ? 'imported-later' : 'imported'}.jsonl`;
  await objects.put(object_key, content, 'application/x-ndjson');
  const file = { session_id: sessionId, object_key, sha256: hash, first_at, last_at };
  await db.transaction().execute((transaction) => saveRows(transaction, history, file));
  return earlier ? 'updated' : 'imported';
}

async function readAndStore(services: ImportServices, bytes: Buffer, workspace: string | undefined): Promise<Imported> {
  const { history, content, skippedLines: skipped_lines } = await parseHistory(bytes);
  if (content.length === 0 && skipped_lines > 1)
    throw invalid('history file', [
      '(root): no line is a JSON object in UTF-8; give a history file of Claude Code or Gemini CLI',
    ]);
  if (!history) return { session_id: null, outcome: 'empty', skipped_lines };
  history.workspace ??= workspace;
  const session_id = await chooseId(services.db, history);
  const outcome = await store(services, session_id, history, content);
  return { session_id, outcome, skipped_lines };
}

/** Stores a CLI's history file as a session and indexes it. `workspace` is for a file that names none. */
export async function importHistory(
  services: ImportServices,
  bytes: Buffer,
  { workspace, signal }: { workspace?: string; signal: AbortSignal },
): Promise<Imported> {
  const imported = await readAndStore(services, bytes, workspace);
  if (imported.session_id) await freshen(services, imported.session_id, signal, INDEXING_PATIENCE_MS);
  return imported;
}

/** Any other session goes with its last task. */
export async function deleteImported({ db, store: objects }: ImportServices, sessionId: string): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    const { session_id } = await requireSession(transaction, sessionId, { hold: true });
    const task = await transaction
      .selectFrom('tasks')
      .select('task_id')
      .where('session_id', '=', session_id)
      .limit(1)
      .executeTakeFirst();
    if (task) throw new Refusal(409, `The session has tasks, such as ${task.task_id}; delete those first.`);
    // The row goes last, so that a crash leaves no object that cannot be found.
    await objects.removeAll(sessionPrefix(session_id));
    await transaction.deleteFrom('sessions').where('session_id', '=', session_id).execute();
    await announce(transaction, SESSIONS_TOPIC);
  });
}
