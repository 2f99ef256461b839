import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import { isCommitId } from '../../contract/api/git-refs.js';
import type { Status } from '../../contract/api/statuses.js';
import type { TraceContext } from '../../lib/trace-context.js';
import type { Keyring } from '../../platform/config/keyring.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { assertDiskHasRoom } from '../../platform/storage/disk.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import type { Deps } from '../deps.js';
import { attachInputs } from '../files/store.js';
import { grantSlots, sendGrants, takeFreeSlot } from '../queue/queue.js';
import { isQueuePaused } from '../queue/store.js';
import { joinSession } from '../sessions/join.js';
import { insertTaskInputs } from '../tasks/store/inputs.js';
import { insertQueuedTask } from '../tasks/store/lifecycle.js';
import { findTask, findTaskByDedupeKey, findTaskByRun } from '../tasks/store/reads.js';
import { countWaitingTasks, type Grant } from '../tasks/store/slots.js';
import type { ResolvedTask } from './resolve.js';

const RETRY_AFTER_SECONDS = 5;

export interface Identity {
  taskId: string;
  /** Whether a repeat of the request brings the same `taskId`. */
  isIdRepeatable?: boolean;
  workflowId: string;
  /** Known only for a direct start. */
  runId: string | null;
  /** The API key's name. */
  createdBy?: string;
  traceContext?: TraceContext;
  dedupeKey: string;
  /** An earlier task with the same key and one of these statuses is returned instead of a new one. */
  duplicateStatuses: readonly Status[];
}

function taskIdTaken(taskId: string): ApiError {
  return new ApiError('task_id_taken', `task_id: ${taskId} already belongs to a task with another request.`);
}

/** Whether a repeat of the request may find other code, so that a completed task is no substitute for it. */
function repositoryCanChange({ request, program }: ResolvedTask): boolean {
  const workspace = program.options?.workspace;
  if (!workspace) return false;
  // A resumed session fetches what people have pushed to the session's branch.
  if (request.session_id && workspace.push_branch) return true;
  return workspace.worktree === false || !isCommitId(workspace.branch ?? '');
}

export async function findDuplicate(db: Db, resolved: ResolvedTask, identity: Identity): Promise<TaskRow | undefined> {
  // An `admitTask` activity that timed out may still be running beside its retry.
  const sameRun = identity.runId && (await findTaskByRun(db, identity.runId));
  if (sameRun) return sameRun;
  const sameId = resolved.request.task_id || identity.isIdRepeatable ? await findTask(db, identity.taskId) : undefined;
  if (sameId && sameId.request_hash !== resolved.requestHash) throw taskIdTaken(identity.taskId);
  if (sameId || resolved.request.force) return sameId;
  const statuses = identity.duplicateStatuses.filter(
    (status) => status !== 'completed' || !repositoryCanChange(resolved),
  );
  return statuses.length > 0 ? findTaskByDedupeKey(db, identity.dedupeKey, statuses) : undefined;
}

async function storeTask(
  transaction: Db,
  keyring: Keyring,
  resolved: ResolvedTask,
  identity: Identity,
): Promise<TaskRow> {
  const { session_id, callback_token: token, webhook_url: webhookUrl } = resolved.request;
  const task = await insertQueuedTask(transaction, {
    task_id: identity.taskId,
    workflow_id: identity.workflowId,
    run_id: identity.runId,
    created_by: identity.createdBy,
    trace_context: identity.traceContext,
    request_hash: resolved.requestHash,
    dedupe_key: identity.dedupeKey,
    name: resolved.name,
    agent: resolved.agent?.slug,
    agent_version: resolved.agent?.version,
    spec: resolved.spec,
    session_id: session_id ?? randomUUID(),
    resumes: session_id !== undefined,
    priority: resolved.priority,
    metadata: resolved.metadata,
    tags: resolved.tags,
  });
  if (!task) throw taskIdTaken(identity.taskId);
  const id = task.task_id;
  await insertTaskInputs(transaction, {
    task_id: id,
    texts: resolved.texts,
    program: resolved.program,
    sealed_callback_token: token ? keyring.seal(token, { kind: 'callbackToken', id }) : null,
    sealed_webhook_url: webhookUrl ? keyring.seal(webhookUrl, { kind: 'taskWebhookUrl', id }) : null,
  });
  await attachInputs(transaction, id, resolved.inputs);
  await joinSession(transaction, task, resolved);
  return task;
}

async function assertMayWait(transaction: Db, { request }: ResolvedTask, maxQueued: number): Promise<void> {
  // The count includes the new task.
  if (request.queue !== false && (await countWaitingTasks(transaction)) <= maxQueued) return;
  const isPaused = await isQueuePaused(transaction);
  const message =
    request.queue === false
      ? `${isPaused ? 'The queue is paused' : 'No slot is free'}, and the request has 'queue: false'.`
      : `The queue is ${isPaused ? 'paused and full' : 'full'}: ${maxQueued} tasks may wait (LONGHAUL_MAX_QUEUED).`;
  throw new ApiError('queue_full', message, { retryAfterSeconds: RETRY_AFTER_SECONDS });
}

/** Gets a new task a slot, or leaves it waiting. Other waiting tasks may be granted slots on the way. */
async function joinQueue(
  transaction: Db,
  task: TaskRow,
  resolved: ResolvedTask,
): Promise<{ slot: 'granted' | 'waiting'; otherGrants: Grant[] }> {
  if (await takeFreeSlot(transaction, task)) return { slot: 'granted', otherGrants: [] };
  const { grants, maxQueued } = await grantSlots(transaction);
  const otherGrants = grants.filter(({ task_id }) => task_id !== task.task_id);
  if (otherGrants.length < grants.length) return { slot: 'granted', otherGrants };
  await assertMayWait(transaction, resolved, maxQueued);
  return { slot: 'waiting', otherGrants };
}

/** Stores a task and its place in the queue in one transaction, or returns the existing task that it duplicates. */
export async function enqueue(
  deps: Deps<'db' | 'temporal' | 'keyring' | 'settings' | 'log'>,
  resolved: ResolvedTask,
  identity: Identity,
): Promise<{ task: TaskRow; deduplicated: boolean }> {
  const { otherGrants, ...result } = await deps.db.transaction().execute(async (transaction) => {
    await lock(transaction, `task/${resolved.request.task_id ?? identity.dedupeKey}`);
    const duplicate = await findDuplicate(transaction, resolved, identity);
    if (duplicate) return { task: duplicate, deduplicated: true, otherGrants: [] };
    assertDiskHasRoom(deps.settings);
    const task = await storeTask(transaction, deps.keyring, resolved, identity);
    const { slot, otherGrants } = await joinQueue(transaction, task, resolved);
    return { task: { ...task, slot }, deduplicated: false, otherGrants };
  });
  if (!result.deduplicated) metrics.submitted.inc();
  // The new task needs no signal, because its workflow learns of its slot on admission.
  await sendGrants(deps, otherGrants);
  return result;
}
