// Read model: the triggers, webhooks and tasks that may still need registry entries.
// Reads `triggers`, `sessions`, `webhooks`, `tasks` and `task_inputs`.
import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';

interface Named {
  id: string;
  name: string;
}

export interface PendingTrigger extends Named {
  agent: string | null;
  sealed_requests: string;
  /** What its task inherits, if it continues a session. */
  session_settings: Record<string, unknown> | null;
}

export interface ActiveTask extends Named {
  agent: string | null;
  spec: TaskSpec | null;
  token_secret: string | null;
}

/** The triggers that have a task still to submit, paused schedules included. */
export function listPendingTriggers(db: Db): Promise<PendingTrigger[]> {
  return db
    .selectFrom('triggers')
    .leftJoin('sessions', 'sessions.session_id', 'triggers.session_id')
    .select(['trigger_id as id', 'triggers.name', 'triggers.agent', 'sealed_requests', 'settings as session_settings'])
    .where('ended_at', 'is', null)
    .where('status', '!=', 'delivered')
    .orderBy('seq')
    .execute();
}

export function listAgentFilters(db: Db): Promise<(Named & { agent_filter: string | string[] | null })[]> {
  return db.selectFrom('webhooks').select(['webhook_id as id', 'name', 'agent_filter']).orderBy('created_at').execute();
}

export function listActiveTasks(db: Db): Promise<ActiveTask[]> {
  // A program is large, so only that of a task with a repository is read. It is searched as text, because PostgreSQL
  // cannot parse JSON that holds a NUL.
  const tokenSecret = sql<string | null>`case when spec::text like '%"repo":%' then (
    select substring(program::text from '"token_secret":"([^"]+)"') from task_inputs where task_id = tasks.task_id) end`;
  return db
    .selectFrom('tasks')
    .select(['task_id as id', 'name', 'agent', 'spec', tokenSecret.as('token_secret')])
    .where('ended_at', 'is', null)
    .orderBy('seq')
    .execute();
}
