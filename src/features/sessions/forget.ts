// A CLI's history file cannot be edited safely: each CLI has its own format, and rewrites earlier turns when it compacts.
// So a file that holds a deleted task's text is removed whole, and the next agent gets a recap of the other tasks.
import { CLIS } from '../../contract/runner/agent-clis.js';
import type { Db } from '../../platform/db/schema.js';
import type { SessionRow } from '../../platform/db/tables/sessions.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { ObjectStore } from '../../platform/storage/object-store.js';
import type { Deps } from '../deps.js';
import { listSessionTasks } from '../tasks/store/reads.js';
import { findSessionsToForget } from './queries.js';
import {
  findSession,
  lockSessionIfExists,
  markConversationForgotten,
  markConversationToForget,
  renameSession,
  sessionPrefix,
} from './store.js';

/** Runs in the transaction that deletes the task, while its row is still there and its session is locked. */
export async function forgetTaskInSession(transaction: Db, task: TaskRow): Promise<void> {
  const session = task.session_id && (await findSession(transaction, task.session_id));
  if (!session) return;
  const { session_id, agent_type, source } = session;
  // A task that never began has told the agent nothing, and only a CLI has a conversation.
  if (task.attempt > 0 && Object.hasOwn(CLIS, agent_type ?? ''))
    await markConversationToForget(transaction, session_id);
  // A session has the name of its first task, which is often the start of that task's prompt.
  const [first, second] = await listSessionTasks(transaction, session_id, { fromSeq: 0, limit: 2 });
  if (source === 'task' && first?.task_id === task.task_id && second)
    await renameSession(transaction, session_id, second.name);
}

/** Also removes earlier saves that a crash has left behind. An imported history file has another name, and stays. */
async function removeSavedTranscripts(store: ObjectStore, { session_id, workspace_key }: SessionRow): Promise<void> {
  const keys: string[] = [];
  for await (const key of store.list(sessionPrefix(session_id))) keys.push(key);
  for (const key of keys)
    if (key.endsWith('/content') && key !== workspace_key) await store.removeAll(key.slice(0, -'content'.length));
}

async function forgetConversation(
  deps: Deps<'db' | 'store'>,
  sessionId: string,
  isDue: (transaction: Db, lastUserSeq: number) => boolean | Promise<boolean>,
): Promise<void> {
  await deps.db.transaction().execute(async (transaction) => {
    const session = await lockSessionIfExists(transaction, sessionId);
    if (!session?.forget_after_seq || !(await isDue(transaction, session.forget_after_seq))) return;
    // The objects go first, so that after a crash or an outage the row still says that they must go.
    await removeSavedTranscripts(deps.store, session);
    await markConversationForgotten(transaction, sessionId);
  });
}

/** Removes the conversations that hold a deleted task's text, of all sessions or of one, unless an agent still uses them. */
export async function forgetConversations(deps: Deps<'db' | 'store'>, only?: string): Promise<void> {
  for (const sessionId of await findSessionsToForget(deps.db, only))
    await forgetConversation(deps, sessionId, async (db) => (await findSessionsToForget(db, sessionId)).length > 0);
}

/** A task can check in before the periodic job has removed a conversation that it must not get. */
export async function forgetBeforeCheckIn(deps: Deps<'db' | 'store'>, task: TaskRow): Promise<void> {
  if (task.resumes && task.session_id)
    await forgetConversation(deps, task.session_id, (_, lastUserSeq) => task.seq > lastUserSeq);
}
