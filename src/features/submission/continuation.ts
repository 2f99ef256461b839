import type { AgentOptions } from '../../contract/api/agent-options.js';
import type { ParsedRequest } from '../../contract/api/request.js';
import type { Db } from '../../platform/db/schema.js';
import type { SessionRow } from '../../platform/db/tables/sessions.js';
import { noSuchSession } from '../sessions/join.js';
import { findSession } from '../sessions/store.js';
import { mergeWorkspaces } from './agent-options.js';

/** A request that continues a session gets the fields that it lacks from the request that began it. */
export async function inheritSession(
  db: Db,
  request: ParsedRequest,
): Promise<{ request: ParsedRequest; session?: SessionRow }> {
  if (!request.session_id) return { request };
  const session = await findSession(db, request.session_id);
  if (!session) throw noSuchSession(request.session_id);
  const inherited = session.settings as ParsedRequest;
  const env = (inherited.env ?? request.env) && { env: { ...inherited.env, ...request.env } };
  const workspace = mergeWorkspaces(inherited.workspace, request.workspace);
  return { request: { ...inherited, ...request, ...env, ...(workspace && { workspace }) }, session };
}

export function continuationIssues(
  session: SessionRow | undefined,
  runnerType: string | undefined,
  { workspace }: AgentOptions,
): string[] {
  if (!session) return [];
  if (!session.agent_type)
    return ['session_id: that session ran a program without the runner, which stores nothing to continue from'];
  if (session.agent_type !== runnerType)
    return [`agent: must be of the type '${session.agent_type}', which the session began with`];
  const original = (session.settings as ParsedRequest).workspace;
  // An imported session holds no files until it has been continued.
  const holdsWork = session.source === 'task' || session.workspace_key !== null;
  const repo = original?.repo ?? (session.source === 'task' ? session.workspace : null);
  if (holdsWork && (workspace?.repo ?? null) !== repo)
    return [`workspace.repo: must be the session's own, ${repo ?? 'none'}`];
  if (original && (original.worktree === false) !== (workspace?.worktree === false))
    return ['workspace.worktree: must stay as it was when the session began'];
  return [];
}
