import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { isCommitId } from '../../contract/api/git-refs.js';
import type { Status } from '../../contract/api/statuses.js';
import { lock, notification } from '../../platform/db/database.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import { attachInputs } from '../files/inputs.js';
import { grantSlots, sendGrants, takeFreeSlot, type Grant } from '../queue/queue.js';
import type { Services } from '../services.js';
import { joinSession } from '../sessions/store.js';
import { findTask } from '../tasks/store.js';
import type { ResolvedTask } from './resolve.js';

const RETRY_AFTER_SECONDS = 5;

export interface Identity {
  taskId: string;
  workflowId: string;
  /** Known only for a direct start. */
  runId: string | null;
  /** The API key's name. */
  createdBy?: string;
  dedupeKey: string;
  /** An earlier task with the same key and one of these statuses is returned instead of a new one, unless it is stale. */
  blockedBy: readonly Status[];
}

function conflict(taskId: string): ApiError {
  return new ApiError('task_id_taken', `task_id: ${taskId} already belongs to a task with another request.`);
}

/** Whether the same request may find other code in its repository another time. */
function repositoryCanMove({ request, program }: ResolvedTask): boolean {
  const workspace = program.options?.workspace;
  if (!workspace) return false;
  // A resume takes in what people have pushed to the session's branch.
  if (request.session_id && workspace.push_branch) return true;
  return workspace.worktree === false || !isCommitId(workspace.branch ?? '');
}

export async function findDuplicate(db: Db, resolved: ResolvedTask, identity: Identity): Promise<TaskRow | undefined> {
  // A step that timed out may still be running beside its retry.
  const sameRun =
    identity.runId &&
    (await db.selectFrom('tasks').selectAll().where('run_id', '=', identity.runId).executeTakeFirst());
  if (sameRun) return sameRun;
  const sameId = resolved.request.task_id ? await findTask(db, identity.taskId) : undefined;
  if (sameId && sameId.request_hash !== resolved.requestHash) throw conflict(identity.taskId);
  if (sameId || resolved.request.force) return sameId;
  const blockedBy = identity.blockedBy.filter((status) => status !== 'completed' || !repositoryCanMove(resolved));
  if (blockedBy.length === 0) return undefined;
  return db
    .selectFrom('tasks')
    .selectAll()
    .where('dedupe_key', '=', identity.dedupeKey)
    .where('status', 'in', blockedBy)
    .orderBy('seq', 'desc')
    .limit(1)
    .executeTakeFirst();
}

async function insert(
  { keyring }: Services,
  transaction: Db,
  resolved: ResolvedTask,
  identity: Identity,
): Promise<TaskRow> {
  const task = await transaction
    .insertInto('tasks')
    .values({
      task_id: identity.taskId,
      workflow_id: identity.workflowId,
      run_id: identity.runId,
      created_by: identity.createdBy,
      request_hash: resolved.requestHash,
      dedupe_key: identity.dedupeKey,
      name: resolved.name,
      agent: resolved.agent?.slug,
      agent_version: resolved.agent?.version,
      spec: JSON.stringify(resolved.spec),
      session_id: resolved.request.session_id ?? randomUUID(),
      resumes: resolved.request.session_id !== undefined,
      status: 'queued',
      priority: resolved.priority,
      slot: 'waiting',
      metadata: JSON.stringify(resolved.metadata),
      tags: JSON.stringify(resolved.tags),
    })
    .onConflict((clash) => clash.column('task_id').doNothing())
    .returningAll()
    .executeTakeFirst();
  if (!task) throw conflict(identity.taskId);
  const { callback_token: token, webhook_url: webhookUrl } = resolved.request;
  await transaction
    .insertInto('task_inputs')
    .values({
      task_id: task.task_id,
      texts: JSON.stringify(resolved.texts),
      program: JSON.stringify(resolved.program),
      sealed_callback_token: token && keyring.seal(token, { kind: 'callbackToken', id: task.task_id }),
      sealed_webhook_url: webhookUrl && keyring.seal(webhookUrl, { kind: 'taskWebhookUrl', id: task.task_id }),
    })
    .returning(notification(task.task_id))
    .execute();
  await attachInputs(transaction, task.task_id, resolved.inputs);
  await joinSession(transaction, task, resolved);
  return task;
}

async function refuseIfCannotWait(transaction: Db, { request }: ResolvedTask, maxQueued: number): Promise<void> {
  const busy = (words: string): ApiError =>
    new ApiError('queue_full', words, { retryAfterSeconds: RETRY_AFTER_SECONDS });
  if (request.queue === false) throw busy("No slot is free, and the request has 'queue: false'.");
  const { waiting } = await transaction
    .selectFrom('tasks')
    .select(sql<number>`count(*)::int`.as('waiting'))
    .where('slot', '=', sql.lit('waiting'))
    .executeTakeFirstOrThrow();
  if (waiting > maxQueued) throw busy(`The queue is full: ${maxQueued} tasks may wait (LONGHAUL_MAX_QUEUED).`);
}

/** Stores a task and its place in the queue in one transaction, or returns the equal task that exists. */
export async function enqueue(
  services: Services,
  resolved: ResolvedTask,
  identity: Identity,
): Promise<{ task: TaskRow; deduplicated: boolean }> {
  let othersGrants: Grant[] = [];
  const result = await services.db.transaction().execute(async (transaction) => {
    await lock(transaction, `task/${resolved.request.task_id ?? identity.dedupeKey}`);
    const duplicate = await findDuplicate(transaction, resolved, identity);
    if (duplicate) return { task: duplicate, deduplicated: true };
    const task = await insert(services, transaction, resolved, identity);
    if (await takeFreeSlot(transaction, task))
      return { task: { ...task, slot: 'granted' as const }, deduplicated: false };
    const { grants, maxQueued } = await grantSlots(transaction);
    othersGrants = grants.filter(({ task_id }) => task_id !== task.task_id);
    if (othersGrants.length < grants.length) task.slot = 'granted';
    else await refuseIfCannotWait(transaction, resolved, maxQueued);
    return { task, deduplicated: false };
  });
  if (!result.deduplicated) metrics.submitted.inc();
  await sendGrants(services, othersGrants);
  return result;
}
