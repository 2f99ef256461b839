import { ApiError, invalid } from '../../../contract/api/errors.js';
import type { Imported } from '../../../contract/api/sessions.js';
import { derivedId } from '../../../lib/hashing.js';
import { isUuid } from '../../../lib/text.js';
import { notify } from '../../../platform/db/database.js';
import type { Db } from '../../../platform/db/schema.js';
import { assertDiskHasRoom } from '../../../platform/storage/disk.js';
import type { Deps } from '../../deps.js';
import { deleteSession, findSession, lockSession, sessionPrefix, SESSIONS_TOPIC } from '../../sessions/store.js';
import { findSessionTaskId } from '../../tasks/store/reads.js';
import { waitForIndex } from '../indexing/freshness.js';
import { insertDiscardedSummaries } from '../store/discarded-summaries.js';
import { parseHistory, type History } from './parse.js';
import { saveHistory } from './save.js';

/** Shorter than the clients' timeout. Indexing that takes longer continues after the response. */
const INDEXING_TIMEOUT_MS = 240_000;

/** Prefers the CLI's own id, which its user knows, unless another session has that id. */
async function chooseId(db: Db, { agent, cliSessionId }: History): Promise<string> {
  // Frozen: a later import of the same file must derive the same id.
  const derived = derivedId(`import/${agent}/${cliSessionId}`);
  if (!isUuid(cliSessionId) || (await findSession(db, derived))) return derived;
  const existing = await findSession(db, cliSessionId);
  return !existing || (existing.source === 'import' && existing.agent_type === agent)
    ? cliSessionId.toLowerCase()
    : derived;
}

async function readAndStore(
  deps: Deps<'db' | 'store'>,
  bytes: Buffer,
  workspace: string | undefined,
): Promise<Imported> {
  const { history, content, skippedLines: skipped_lines } = await parseHistory(bytes);
  if (content.length === 0 && skipped_lines > 1)
    throw invalid('history file', [
      '(root): no line is a JSON object in UTF-8; give a history file of Claude Code or Gemini CLI',
    ]);
  if (!history) return { session_id: null, outcome: 'empty', skipped_lines };
  history.workspace ??= workspace;
  const session_id = await chooseId(deps.db, history);
  const outcome = await saveHistory(deps, session_id, history, content);
  return { session_id, outcome, skipped_lines };
}

/** Stores a CLI's history file as a session and indexes it. `workspace` is for a file that names none. */
export async function importHistory(
  deps: Deps<'db' | 'store' | 'settings' | 'log'>,
  bytes: Buffer,
  { workspace, signal }: { workspace?: string; signal: AbortSignal },
): Promise<Imported> {
  assertDiskHasRoom(deps.settings);
  const imported = await readAndStore(deps, bytes, workspace);
  if (imported.session_id) await waitForIndex(deps, imported.session_id, signal, INDEXING_TIMEOUT_MS);
  return imported;
}

/** Deletes an imported session that has no tasks. A session with tasks is deleted with its last task instead. */
export async function deleteImported({ db, store: objects }: Deps<'db' | 'store'>, sessionId: string): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    const { session_id } = await lockSession(transaction, sessionId);
    const taskId = await findSessionTaskId(transaction, session_id);
    if (taskId) throw new ApiError('in_use', `The session has tasks, such as ${taskId}; delete those first.`);
    // The row is deleted last, so that a crash leaves no orphaned object.
    await objects.removeAll(sessionPrefix(session_id));
    await insertDiscardedSummaries(transaction, session_id);
    await deleteSession(transaction, session_id);
    await notify(transaction, SESSIONS_TOPIC);
  });
}
