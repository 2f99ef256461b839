// Turns a task's rows into the record that the API returns.
import type { AttemptRecord, TaskRecord } from '../../contract/api/record.js';
import { AWAITS_PERSON, isEnded, PARKED } from '../../contract/api/statuses.js';
import type { WorkspaceOutcome } from '../../contract/api/workspace.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { listAttemptSummaries, type AttemptSummary } from '../attempts/store/lookups.js';
import { standingWarnings } from '../attempts/warnings.js';
import type { Deps } from '../deps.js';
import { requireTask } from './store/reads.js';
import { findQueuePlaces, type QueuePlace } from './store/slots.js';
import { endingTopic } from './topics.js';

/** Every ending is notified, so polling is only a safety net. */
const ENDING_POLL_MS = 4000;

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

function toAttemptRecord(row: AttemptSummary): AttemptRecord {
  const { attempt, reason, error, exit_code, memory, warm_start, parked } = row;
  const times = {
    launched_at: row.launched_at.toISOString(),
    started_at: iso(row.started_at),
    completed_at: iso(row.completed_at),
  };
  return { attempt, reason, error, exit_code, memory, warm_start, parked, ...times };
}

/** The workspace comes from the last attempt that stored its work, even if a later attempt never ran. */
function outcomeOf(
  { spec }: TaskRow,
  attempts: AttemptSummary[],
): Pick<TaskRecord, 'warnings' | 'workspace' | 'model'> {
  const lastStored = attempts.findLastIndex(({ workspace }) => workspace !== null);
  return {
    warnings: standingWarnings(attempts),
    workspace: spec?.repo ? { repo: spec.repo, ...(attempts[lastStored]?.workspace ?? NO_OUTCOME) } : null,
    model: attempts.findLast(({ model }) => model !== null)?.model ?? spec?.model ?? null,
  };
}

function questionOf({ question }: TaskRow): TaskRecord['question'] {
  if (!question) return null;
  const { question_id, kind, text, options, descriptions, multi_select = false, call_id = null, since } = question;
  const described = options.map((_, index) => descriptions?.[index] ?? '');
  return { question_id, kind, text, options, descriptions: described, multi_select, call_id, since };
}

function describePlace({ resumes }: TaskRow, { ahead, pause }: QueuePlace): string {
  const place = ahead === 0 ? 'next in line' : `behind ${ahead} ${ahead === 1 ? 'task' : 'tasks'}`;
  if (pause)
    return `The queue is paused${pause.reason ? ` (${pause.reason})` : ''}. Waiting for it to resume, ${place}.`;
  if (resumes) return `Waiting for its session's earlier tasks and a free slot, ${place}.`;
  return `Waiting for a free slot, ${place}.`;
}

function messageFor(task: TaskRow, place: QueuePlace | undefined): string | null {
  if (isEnded(task.status)) return null;
  if (!task.run_id) return 'Accepted; waiting for Temporal to take the task.';
  if (task.question) return task.slot === 'parked' ? PARKED : AWAITS_PERSON;
  if (task.cancel_requested && !task.slot) return 'Being cancelled. It has left the queue, and will not start.';
  return place ? describePlace(task, place) : task.message;
}

function temporalUrl({ settings, temporal }: Deps<'temporal' | 'settings'>, task: TaskRow): string | null {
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

function toRecord(
  deps: Deps<'temporal' | 'settings'>,
  task: TaskRow,
  attempts: AttemptSummary[],
  place: QueuePlace | undefined,
): TaskRecord {
  const { task_id, started_at, completed_at } = task;
  return {
    task_id,
    name: task.name,
    agent: task.agent,
    agent_version: task.agent_version,
    agent_type: task.spec?.runnerType ?? 'custom',
    status: task.status,
    reason: task.reason,
    message: messageFor(task, place),
    needs_input: task.question !== null,
    question: questionOf(task),
    parked: task.slot === 'parked' && task.question !== null,
    attempt: task.attempt,
    attempts: attempts.map(toAttemptRecord),
    warm_start: attempts.at(-1)?.warm_start ?? false,
    priority: task.priority,
    created_by: task.created_by,
    cancelled_by: task.cancelled_by,
    created_at: task.created_at.toISOString(),
    started_at: iso(started_at),
    completed_at: iso(completed_at),
    duration_seconds: started_at && completed_at && Math.max(0, (completed_at.getTime() - started_at.getTime()) / 1000),
    exit_code: task.exit_code,
    error: task.error,
    result_key: task.result_key,
    result_metadata: task.result_metadata,
    result_text: task.result_text,
    ...outcomeOf(task, attempts),
    tokens_used: task.tokens_used,
    cost_usd: task.cost_usd,
    log_stream: task.log_stream,
    brief_key: task.brief_key,
    session_id: task.session_id,
    metadata: task.metadata,
    tags: task.tags,
    workflow_id: task.workflow_id,
    temporal_url: temporalUrl(deps, task),
  };
}

export async function toTaskRecords(
  deps: Deps<'db' | 'temporal' | 'settings'>,
  tasks: TaskRow[],
): Promise<TaskRecord[]> {
  const launchedIds = tasks.filter(({ attempt }) => attempt > 0).map(({ task_id }) => task_id);
  const waitingIds = tasks.filter(({ slot }) => slot === 'waiting').map(({ task_id }) => task_id);
  const attempts = await listAttemptSummaries(deps.db, launchedIds);
  // Places in the queue are counted on each read, so that a moving queue causes no writes to its waiting tasks.
  const places = await findQueuePlaces(deps.db, waitingIds);
  return tasks.map((task) => {
    const own = attempts.filter(({ task_id, attempt }) => task_id === task.task_id && attempt <= task.attempt);
    return toRecord(deps, task, own, places.get(task.task_id));
  });
}

export async function toTaskRecord(deps: Deps<'db' | 'temporal' | 'settings'>, task: TaskRow): Promise<TaskRecord> {
  return (await toTaskRecords(deps, [task]))[0] as TaskRecord;
}

/** The record once the task has ended, or as it is when the signal aborts. */
export async function awaitRecord(
  deps: Deps<'db' | 'changes' | 'temporal' | 'settings'>,
  taskId: string,
  signal: AbortSignal,
): Promise<TaskRecord> {
  for await (const _ of deps.changes.watch(endingTopic(taskId), signal, ENDING_POLL_MS)) {
    const task = await requireTask(deps.db, taskId);
    if (isEnded(task.status) || signal.aborted) return toTaskRecord(deps, task);
  }
  return toTaskRecord(deps, await requireTask(deps.db, taskId));
}
