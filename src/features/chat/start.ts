import { SESSION_HEADER, type ChatRequest } from '../../contract/api/chat.js';
import { ApiError } from '../../contract/api/errors.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { isUuid } from '../../lib/text.js';
import type { TraceContext } from '../../lib/trace-context.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import { findSession, noSession } from '../sessions/store.js';
import { submitTask, type SubmitDeps } from '../submission/submit.js';
import { ChatError } from './errors.js';
import { requireModel } from './models.js';
import { followUpFor, nameFor, promptFor } from './prompt.js';

async function checkSession(db: Db, sessionId: string, agent: string): Promise<void> {
  const session = isUuid(sessionId) && (await findSession(db, sessionId));
  if (!session)
    throw new ChatError(404, noSession(sessionId).message, { code: 'session_not_found', param: SESSION_HEADER });
  if (session.agent === agent) return;
  const message = `The session belongs to ${session.agent ? `the agent '${session.agent}'` : 'no agent'}, not to '${agent}'.`;
  throw new ChatError(400, message, { code: 'wrong_agent', param: 'model' });
}

function rethrowAsChatError(error: unknown): never {
  if (!(error instanceof ApiError)) throw error;
  if (error.code === 'dependency_unavailable')
    throw new ChatError(503, error.message, { code: 'dependency_unavailable' });
  if (error.code !== 'task_id_taken') throw error;
  const message = 'This Idempotency-Key was used for another request.';
  throw new ChatError(409, message, { code: 'idempotency_key_reused', isFinal: true });
}

/** The task request that a chat request stands for, without a task id. */
export async function taskRequestFor(
  { db, settings }: Deps<'db' | 'settings'>,
  { model: modelId, messages }: ChatRequest,
  sessionId: string | undefined,
): Promise<object> {
  const instructions = sessionId ? followUpFor(messages) : promptFor(messages, settings.chatTurns);
  const { agent, model } = await requireModel(db, modelId);
  if (sessionId) await checkSession(db, sessionId, agent);
  const request = { agent, model, instructions, name: nameFor(messages), session_id: sessionId, force: true };
  // A field that is present but undefined would override the agent's default.
  return Object.fromEntries(Object.entries(request).filter(([, value]) => value !== undefined));
}

/** Submits a chat call's task, or returns the one that an earlier try of the call submitted under the same id. */
export function startChat(
  deps: SubmitDeps,
  request: object,
  keyName: string,
  traceContext?: TraceContext,
): Promise<TaskRecord> {
  return submitTask(deps, request, keyName, { nameIsDerived: true, traceContext }).catch(rethrowAsChatError);
}
