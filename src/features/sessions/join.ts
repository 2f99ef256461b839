import { invalid } from '../../contract/api/errors.js';
import { defaultableFields } from '../../contract/api/request.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskProgram, TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { insertTaskSession, markSessionResumed, setImportedSessionSettings } from './store.js';

const INHERITED = [...Object.keys(defaultableFields), 'agent', 'agent_image'];

/** The fields of a request that say how its agent runs, rather than what it is to do. */
export function inheritable(request: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(request).filter(([key]) => INHERITED.includes(key)));
}

export function noSuchSession(sessionId: string): Error {
  return invalid('task request', [`session_id: there is no session '${sessionId}'`], 'session_not_resumable');
}

/** Creates a new task's session, or adds the task to the session that it continues. */
export async function joinSession(
  transaction: Db,
  task: TaskRow,
  { request, spec, program }: { request: object; spec: TaskSpec; program: TaskProgram },
): Promise<void> {
  const { session_id: sessionId } = task;
  if (!sessionId) throw new Error(`The task ${task.task_id} has no session id.`);
  const settings = inheritable(request);
  if (task.resumes) {
    if (!(await markSessionResumed(transaction, sessionId))) throw noSuchSession(sessionId);
    // An imported session has no settings of its own, so it adopts those of the first task that continues it.
    await setImportedSessionSettings(transaction, sessionId, settings);
    return;
  }
  await insertTaskSession(transaction, {
    session_id: sessionId,
    name: task.name,
    agent: task.agent,
    agent_type: spec.runnerType,
    workspace: program.options?.workspace?.repo,
    settings,
  });
}
