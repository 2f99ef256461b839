import { SESSION_HEADER, type ChatRequest } from '../contract/chat.js';
import { Refusal } from '../contract/errors.js';
import { isUuid } from '../contract/names.js';
import type { TaskRecord } from '../contract/record.js';
import type { Db } from '../db/schema.js';
import { noSession } from '../sessions/rows.js';
import { submitTask } from '../tasks/intake/submit.js';
import type { Services } from '../tasks/services.js';
import { findSession } from '../tasks/session-rows.js';
import { ChatRefusal } from './errors.js';
import { requireModel } from './models.js';
import { followUpFor, nameFor, promptFor } from './prompt.js';

async function checkSession(db: Db, sessionId: string, agent: string): Promise<void> {
  const session = isUuid(sessionId) && (await findSession(db, sessionId));
  if (!session)
    throw new ChatRefusal(404, noSession(sessionId).message, { code: 'session_not_found', param: SESSION_HEADER });
  if (session.agent === agent) return;
  const message = `The session belongs to ${session.agent ? `the agent '${session.agent}'` : 'no agent'}, not to '${agent}'.`;
  throw new ChatRefusal(400, message, { code: 'wrong_agent', param: 'model' });
}

function translate(error: unknown): never {
  if (!(error instanceof Refusal)) throw error;
  if (error.status === 422) throw new ChatRefusal(503, error.message, { code: 'dependency_unavailable' });
  if (error.status !== 409) throw error;
  const message = 'This Idempotency-Key was used for another request.';
  throw new ChatRefusal(409, message, { code: 'idempotency_key_reused', isFinal: true });
}

/** The task request that a chat request stands for, but for its id. */
export async function taskRequestFor(
  { db, settings }: Pick<Services, 'db' | 'settings'>,
  { model: modelId, messages }: ChatRequest,
  sessionId: string | undefined,
): Promise<object> {
  const instructions = sessionId ? followUpFor(messages) : promptFor(messages, settings.chatTurns);
  const { agent, model } = await requireModel(db, modelId);
  if (sessionId) await checkSession(db, sessionId, agent);
  const request = { agent, model, instructions, name: nameFor(messages), session_id: sessionId, force: true };
  // A field that is there but undefined would hide the default of the agent.
  return Object.fromEntries(Object.entries(request).filter(([, value]) => value !== undefined));
}

/** Submits a chat call's task, or returns the one that an earlier try of the call submitted under the same id. */
export function startChat(services: Services, request: object, keyName: string): Promise<TaskRecord> {
  return submitTask(services, request, keyName).catch(translate);
}
