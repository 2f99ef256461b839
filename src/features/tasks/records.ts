import { sql } from 'kysely';
import type { AttemptRecord, TaskPage, TaskRecord } from '../../contract/api/record.js';
import { ACTIVE_STATUSES, isEnded, type Status } from '../../contract/api/statuses.js';
import type { WorkspaceOutcome } from '../../contract/api/workspace.js';
import type { AttemptRow, Db, TaskRow } from '../../platform/db/schema.js';
import { standingWarnings } from '../attempts/warnings.js';
import type { Services } from '../services.js';
import { requireTask } from './store.js';

const ATTEMPT_COLUMNS = [
  'task_id',
  'attempt',
  'reason',
  'error',
  'exit_code',
  'memory',
  'warm_start',
  'launched_at',
  'started_at',
  'completed_at',
  'warnings',
  'workspace',
  'model',
] as const;

type ShownAttempt = Pick<AttemptRow, (typeof ATTEMPT_COLUMNS)[number]>;

const NO_OUTCOME: WorkspaceOutcome = {
  base_sha: null,
  head_sha: null,
  pushed_branch: null,
  pushed_sha: null,
  files_changed: null,
  lines_added: null,
  lines_removed: null,
};

function iso(time: Date | null): string | null {
  return time?.toISOString() ?? null;
}

function presentAttempt(row: ShownAttempt): AttemptRecord {
  const { attempt, reason, error, exit_code, memory, warm_start } = row;
  const times = {
    launched_at: row.launched_at.toISOString(),
    started_at: iso(row.started_at),
    completed_at: iso(row.completed_at),
  };
  return { attempt, reason, error, exit_code, memory, warm_start, ...times };
}

/** An attempt that stored its work has the last word on it, so a later one that never ran takes nothing away. */
function presentOutcome(
  { spec }: TaskRow,
  attempts: ShownAttempt[],
): Pick<TaskRecord, 'warnings' | 'workspace' | 'model'> {
  const lastStored = attempts.findLastIndex(({ workspace }) => workspace !== null);
  return {
    warnings: standingWarnings(attempts),
    workspace: spec?.repo ? { repo: spec.repo, ...(attempts[lastStored]?.workspace ?? NO_OUTCOME) } : null,
    model: attempts.findLast(({ model }) => model !== null)?.model ?? spec?.model ?? null,
  };
}

/** Worked out when read, so that a moving queue costs its waiting tasks no writes. */
async function countAhead(db: Db, tasks: TaskRow[]): Promise<Map<string, number>> {
  const ids = tasks.filter(({ slot }) => slot === 'waiting').map(({ task_id }) => task_id);
  if (ids.length === 0) return new Map();
  const queue = db
    .selectFrom('tasks')
    .select(['task_id', sql<number>`(row_number() over (order by priority, seq) - 1)::int`.as('ahead')])
    .where('slot', '=', sql.lit('waiting'));
  const rows = await db.selectFrom(queue.as('queue')).selectAll().where('task_id', 'in', ids).execute();
  return new Map(rows.map(({ task_id, ahead }) => [task_id, ahead]));
}

function messageFor(task: TaskRow, ahead: number | undefined): string | null {
  if (isEnded(task.status)) return null;
  if (!task.run_id) return 'Accepted; waiting for Temporal to take the task.';
  if (task.question) return 'Waiting for a person to answer.';
  if (ahead === undefined) return task.message;
  if (task.resumes) return `Waiting for its session's earlier tasks and a free slot, behind ${ahead} in the queue.`;
  return `Waiting for a free slot, behind ${ahead} ${ahead === 1 ? 'task' : 'tasks'}.`;
}

function temporalUrl({ settings, temporal }: Services, task: TaskRow): string | null {
  if (!settings.temporalUiUrl) return null;
  const path = [
    'namespaces',
    temporal.options.namespace,
    'workflows',
    task.workflow_id,
    ...(task.run_id ? [task.run_id, 'history'] : []),
  ];
  return `${settings.temporalUiUrl}/${path.map(encodeURIComponent).join('/')}`;
}

async function presentAll(services: Services, tasks: TaskRow[]): Promise<TaskRecord[]> {
  const { db } = services;
  const launched = tasks.filter(({ attempt }) => attempt > 0).map(({ task_id }) => task_id);
  const attempts =
    launched.length === 0
      ? []
      : await db
          .selectFrom('attempts')
          .select(ATTEMPT_COLUMNS)
          .where('task_id', 'in', launched)
          .orderBy('attempt')
          .execute();
  const ahead = await countAhead(db, tasks);
  return tasks.map((task) => {
    const { task_id, started_at, completed_at } = task;
    const own = attempts.filter((row) => row.task_id === task_id && row.attempt <= task.attempt);
    return {
      task_id,
      name: task.name,
      agent: task.agent,
      agent_version: task.agent_version,
      status: task.status,
      reason: task.reason,
      message: messageFor(task, ahead.get(task_id)),
      needs_input: task.question !== null,
      question: task.question,
      attempt: task.attempt,
      attempts: own.map(presentAttempt),
      warm_start: own.at(-1)?.warm_start ?? false,
      priority: task.priority,
      created_by: task.created_by,
      created_at: task.created_at.toISOString(),
      started_at: iso(started_at),
      completed_at: iso(completed_at),
      duration_seconds:
        started_at && completed_at && Math.max(0, (completed_at.getTime() - started_at.getTime()) / 1000),
      exit_code: task.exit_code,
      error: task.error,
      result_key: task.result_key,
      result_metadata: task.result_metadata,
      result_text: task.result_text,
      ...presentOutcome(task, own),
      tokens_used: task.tokens_used,
      cost_usd: task.cost_usd,
      log_stream: task.log_stream,
      brief_key: task.brief_key,
      session_id: task.session_id,
      metadata: task.metadata,
      tags: task.tags,
      workflow_id: task.workflow_id,
      temporal_url: temporalUrl(services, task),
    };
  });
}

export async function toTaskRecord(services: Services, task: TaskRow): Promise<TaskRecord> {
  return (await presentAll(services, [task]))[0] as TaskRecord;
}

/** The record once the task has ended, or as it is when the signal aborts. */
export async function awaitRecord(services: Services, taskId: string, signal: AbortSignal): Promise<TaskRecord> {
  let task: TaskRow | undefined;
  for await (const _ of services.changes.watch(taskId.toLowerCase(), signal)) {
    task = await requireTask(services.db, taskId);
    if (isEnded(task.status)) break;
  }
  return toTaskRecord(services, task as TaskRow);
}

export interface TaskFilter {
  status?: Status | 'active';
  agent?: string;
  session_id?: string;
  tag?: string;
  /** A part of the name, in any case. */
  q?: string;
  limit: number;
  cursor?: string;
}

export async function listTasks(services: Services, filter: TaskFilter): Promise<TaskPage> {
  const { status, agent, session_id, tag, q, limit, cursor } = filter;
  let query = services.db
    .selectFrom('tasks')
    .select('seq')
    .orderBy('seq', 'desc')
    .limit(limit + 1);
  if (status) query = query.where('status', 'in', status === 'active' ? ACTIVE_STATUSES : [status]);
  if (agent) query = query.where('agent', '=', agent);
  if (session_id) query = query.where('session_id', '=', session_id);
  if (tag) query = query.where(sql<boolean>`tags::jsonb @> ${JSON.stringify([tag])}::jsonb`);
  if (q) query = query.where(sql<boolean>`strpos(lower(name), lower(${q})) > 0`);
  if (cursor) query = query.where('seq', '<', Number(cursor));
  // Choosing by `seq` first lets an index answer a filter without the rows.
  const rows = await services.db
    .selectFrom('tasks')
    .selectAll()
    .where('seq', 'in', query)
    .orderBy('seq', 'desc')
    .execute();
  const page = rows.slice(0, limit);
  return {
    tasks: await presentAll(services, page),
    next_cursor: rows.length > limit ? String(page.at(-1)?.seq) : null,
  };
}
