import { sql, type UpdateQueryBuilder } from 'kysely';
import { invalid } from '../../contract/api/errors.js';
import { defaultableFields } from '../../contract/api/request.js';
import { notification } from '../../platform/db/database.js';
import type { Db, Tables, TaskRow } from '../../platform/db/schema.js';
import type { SessionRow } from '../../platform/db/tables/agents.js';
import type { ResolvedTask } from '../submission/resolve.js';

/** Announced when a session's task has ended or was deleted. */
export const SESSIONS_TOPIC = 'sessions';

const INHERITED = [...Object.keys(defaultableFields), 'agent', 'agent_image'];

/** The fields of a request that say how its agent runs, rather than what it is to do. */
export function inheritable(request: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(request).filter(([key]) => INHERITED.includes(key)));
}

export function sessionPrefix(sessionId: string): string {
  return `sessions/${sessionId}/`;
}

export function findSession(db: Db, sessionId: string): Promise<SessionRow | undefined> {
  return db.selectFrom('sessions').selectAll().where('session_id', '=', sessionId).executeTakeFirst();
}

export function noSuchSession(sessionId: string): Error {
  return invalid('task request', [`session_id: there is no session '${sessionId}'`], 'session_not_resumable');
}

function touch(
  transaction: Db,
  sessionId: string,
  isActivity = true,
): UpdateQueryBuilder<Tables, 'sessions', 'sessions', object> {
  return transaction
    .updateTable('sessions')
    .set({ updated_at: isActivity ? sql`clock_timestamp()` : sql`updated_at + interval '1 microsecond'` })
    .where('session_id', '=', sessionId)
    .returning('session_id');
}

/** Begins a new task's session, or adds the task to the one that it continues. */
export async function joinSession(
  transaction: Db,
  task: TaskRow,
  { request, spec, program }: ResolvedTask,
): Promise<void> {
  const sessionId = task.session_id ?? '';
  const settings = JSON.stringify(inheritable(request));
  if (task.resumes) {
    if (!(await touch(transaction, sessionId).executeTakeFirst())) throw noSuchSession(sessionId);
    // An imported session came with no settings, and takes those of the first task that continues it.
    await transaction
      .updateTable('sessions')
      .set({ settings })
      .where('session_id', '=', sessionId)
      .where('source', '=', 'import')
      .where('saved_by', 'is', null)
      .execute();
    return;
  }
  await transaction
    .insertInto('sessions')
    .values({
      session_id: sessionId,
      source: 'task',
      name: task.name,
      agent: task.agent,
      agent_type: spec.runnerType,
      workspace: program.options?.workspace?.repo,
      settings,
    })
    .execute();
}

/** A change that is no activity is still indexed, but leaves the session's place in the list. */
export async function touchSession(
  transaction: Db,
  { session_id }: TaskRow,
  { isActivity = true } = {},
): Promise<void> {
  if (!session_id) return;
  await touch(transaction, session_id, isActivity).returning(notification(SESSIONS_TOPIC)).execute();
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
    })
    .where('session_id', '=', sessionId)
    .execute();
}

export async function deleteSession(db: Db, sessionId: string): Promise<void> {
  await db.deleteFrom('sessions').where('session_id', '=', sessionId).execute();
}
