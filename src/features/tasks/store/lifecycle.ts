// The only module that changes a task's status. The workflow decides the status; these transitions store it.
//
//   insertQueuedTask ─▶ queued ─ markTaskProvisioning ─▶ provisioning ─ markTaskProgress ─▶ running
//   any of those three ─ markTaskProgress ─▶ any of those three (a retry goes back to queued)
//   any of those three ─ markTaskEnded ─▶ completed, failed, timed_out or cancelled (final, and `ended_at` is set)
//   insertRejectedTask ─▶ failed
import { sql, type UpdateObject } from 'kysely';
import { statusFor, type Reason } from '../../../contract/api/statuses.js';
import type { AttemptRef } from '../../../contract/workflow/progress.js';
import { stringifyExact } from '../../../lib/exact-json.js';
import { storable } from '../../../lib/text.js';
import type { TraceContext } from '../../../lib/trace-context.js';
import { notification } from '../../../platform/db/database.js';
import type { Db, FirstStep, Tables } from '../../../platform/db/schema.js';
import type { TaskSpec } from '../../../platform/db/tables/task-spec.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';
import { topicsOfEnding } from '../topics.js';
import { cancellable, type Selection } from './filters.js';
import { HAS_SLOT } from './slots.js';

export interface NewTask extends Pick<
  TaskRow,
  | 'task_id'
  | 'workflow_id'
  | 'run_id'
  | 'request_hash'
  | 'dedupe_key'
  | 'name'
  | 'session_id'
  | 'resumes'
  | 'priority'
  | 'metadata'
  | 'tags'
> {
  spec: TaskSpec;
  agent?: string;
  agent_version?: number;
  created_by?: string;
  trace_context?: TraceContext;
  /** Given only for a task that is recovered from Temporal. */
  created_at?: Date;
}

/** Stores a task that waits for a slot. Returns undefined if its id is taken. */
export function insertQueuedTask(db: Db, { spec, metadata, tags, ...task }: NewTask): Promise<TaskRow | undefined> {
  return db
    .insertInto('tasks')
    .values({
      ...task,
      status: 'queued',
      slot: 'waiting',
      spec: JSON.stringify(spec),
      metadata: stringifyExact(metadata),
      tags: JSON.stringify(tags),
      trace_context: task.trace_context && JSON.stringify(task.trace_context),
    })
    .onConflict((conflict) => conflict.column('task_id').doNothing())
    .returningAll()
    .executeTakeFirst();
}

/** Stores the failed record of a direct start whose request was rejected. It has no spec, and its id is the run's. */
export function insertRejectedTask(
  db: Db,
  { workflowId, runId }: { workflowId: string; runId: string },
  rejection: { name: string; reason: Reason; error: string },
): Promise<TaskRow> {
  const now = new Date();
  return db
    .insertInto('tasks')
    .values({
      ...rejection,
      task_id: runId,
      workflow_id: workflowId,
      run_id: runId,
      request_hash: '',
      dedupe_key: runId,
      status: 'failed',
      priority: 3,
      completed_at: now,
      ended_at: now,
      metadata: '{}',
      tags: '[]',
    })
    .returningAll()
    .executeTakeFirstOrThrow();
}

/**
 * A step that makes this attempt the task's current one, unless the task has ended, is at a later attempt, or was
 * cancelled before this attempt began.
 */
export function setCurrentAttempt(db: Db, { taskId, attempt }: AttemptRef): FirstStep {
  return db
    .updateTable('tasks')
    .set({ attempt, slot: 'held' })
    .where('task_id', '=', taskId)
    .where('attempt', '<=', attempt)
    .where(sql<boolean>`(attempt = ${attempt} or not cancel_requested)`)
    .where('ended_at', 'is', null)
    .returning('task_id');
}

/** Says why an active task is waiting, without changing its status. */
export async function setWaitMessage(db: Db, taskId: string, message: string): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ message: storable(message) })
    .where('task_id', '=', taskId)
    .where('ended_at', 'is', null)
    .execute();
}

/** Does nothing unless the task is queued and this attempt is its current one. */
export async function markTaskProvisioning(db: Db, { taskId, attempt }: AttemptRef): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ status: 'provisioning', message: null })
    .where((where) => where.and({ task_id: taskId, attempt, status: 'queued' }))
    .execute();
}

export interface TaskProgress extends AttemptRef {
  status: 'queued' | 'provisioning' | 'running';
  message: string | null;
  /** Epoch milliseconds; given with `running`. */
  startedAt?: number;
}

/** Stores the status that the workflow reports. Returns undefined if the task has ended or is at a later attempt. */
export function markTaskProgress(db: Db, progress: TaskProgress): Promise<TaskRow | undefined> {
  const { taskId, attempt, status, message, startedAt } = progress;
  return db
    .updateTable('tasks')
    .set({
      status,
      ...(status !== 'running' && { question: null }),
      message: message && storable(message),
      // A pod's clock counts whole seconds, so its start can seem to precede the task's creation.
      ...(startedAt && {
        started_at: sql<Date>`coalesce(started_at, greatest(${new Date(startedAt)}::timestamptz, created_at))`,
      }),
    })
    .where('task_id', '=', taskId)
    .where('attempt', '<=', attempt)
    .where('ended_at', 'is', null)
    .returningAll()
    .executeTakeFirst();
}

interface CancelRequest {
  by?: string;
  cause?: string;
}

/**
 * A waiting task leaves the queue at once, so it gets no slot however late its workflow hears of the cancel.
 * The first request is the one that the record names.
 */
function cancelRequested({ by, cause }: CancelRequest): UpdateObject<Tables, 'tasks'> {
  return {
    cancel_requested: true,
    slot: sql`nullif(slot, 'waiting')`,
    cancelled_by: sql`case when cancel_requested then cancelled_by else ${by ?? null} end`,
    cancel_cause: sql`case when cancel_requested then cancel_cause else ${cause ?? null} end`,
  };
}

/** Returns undefined if the task has already ended. The status changes only when the workflow acts on the request. */
export function markCancelRequested(db: Db, taskId: string, request: CancelRequest = {}): Promise<TaskRow | undefined> {
  return db
    .updateTable('tasks')
    .set(cancelRequested(request))
    .where('task_id', '=', taskId)
    .where('ended_at', 'is', null)
    .returningAll()
    .executeTakeFirst();
}

/**
 * Returns how many tasks it marked. Past the limit, it leaves those that have a slot, and then the end of the queue.
 * So no slot is freed for a selected task that is still to be marked.
 */
export async function markMatchesCancelRequested(
  db: Db,
  selection: Selection,
  limit: number,
  by?: string,
): Promise<number> {
  const chosen = cancellable(db, selection).select('task_id').orderBy(HAS_SLOT).orderBy('priority').orderBy('seq');
  const marked = await db
    .updateTable('tasks')
    .set(cancelRequested({ by }))
    .where('task_id', 'in', chosen.limit(limit))
    .where('ended_at', 'is', null)
    .returning('seq')
    .execute();
  return marked.length;
}

export interface TaskOutcome extends Pick<
  TaskRow,
  'error' | 'exit_code' | 'started_at' | 'completed_at' | 'result_key' | 'tokens_used' | 'cost_usd' | 'log_stream'
> {
  reason: Reason;
  /** For these three, undefined leaves the stored value as it is. */
  cancelled_by?: TaskRow['cancelled_by'];
  result_text: TaskRow['result_text'] | undefined;
  result_metadata: TaskRow['result_metadata'] | undefined;
}

/**
 * Ends a task that the caller has locked with `lockTask` and found active, and notifies its listeners.
 * The task leaves the queue, but keeps a slot that it has until its agent is gone.
 */
export function markTaskEnded(transaction: Db, task: TaskRow, outcome: TaskOutcome): Promise<TaskRow> {
  const status = statusFor(outcome.reason);
  return transaction
    .updateTable('tasks')
    .set({
      ...outcome,
      status,
      message: null,
      question: null,
      slot: task.slot === 'waiting' || task.slot === 'parked' ? null : task.slot,
      started_at: task.started_at ?? outcome.started_at,
      ended_at: new Date(),
      result_metadata: outcome.result_metadata && stringifyExact(outcome.result_metadata),
      tokens_used: outcome.tokens_used ?? task.tokens_used,
      cost_usd: outcome.cost_usd ?? task.cost_usd,
    })
    .where('task_id', '=', task.task_id)
    .returningAll()
    .returning(topicsOfEnding(task, status).map(notification))
    .executeTakeFirstOrThrow();
}

/** The rows that belong to the task in other tables go with it, through their foreign keys. */
export async function deleteTaskRow(db: Db, taskId: string): Promise<void> {
  await db.deleteFrom('tasks').where('task_id', '=', taskId).execute();
}
