// A direct start is a workflow that a Temporal client started with a whole request, without going through the API.
import { ApiError } from '../../contract/api/errors.js';
import { LIMITS } from '../../contract/api/limits.js';
import { parseTaskRequest } from '../../contract/api/request.js';
import { isEnded } from '../../contract/api/statuses.js';
import { unreadableEncoding } from '../../contract/workflow/unreadable.js';
import { sha256 } from '../../lib/hashing.js';
import { isObject, isUuid, storable, truncate } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import type { Deps } from '../deps.js';
import { insertRejectedTask } from '../tasks/store/lifecycle.js';
import { findTask, requireTask } from '../tasks/store/reads.js';
import type { Run } from '../tasks/store/runs.js';
import { enqueue } from './enqueue.js';
import { rerunRequest } from './rerun.js';
import { resolveTask, type RequestOptions } from './resolve.js';

type StoreDeps = Deps<'db' | 'temporal' | 'keyring' | 'settings' | 'log'>;

interface Start {
  request: unknown;
  options?: RequestOptions;
  createdBy?: string;
}

/** The task's id, if the input only refers to a stored task, as it does when Longhaul starts the workflow. */
export function referencedTaskId(input: unknown): string | undefined {
  if (!isObject(input) || typeof input.task_id !== 'string' || !isUuid(input.task_id)) return undefined;
  return Object.keys(input).every((key) => key === 'task_id' || key === 'agent') ? input.task_id : undefined;
}

/** What is wrong, if the worker could not read the workflow's input. */
export function describeUnreadable(input: unknown): string | undefined {
  const encoding = unreadableEncoding(input);
  if (encoding === undefined) return undefined;
  return (
    `The worker cannot read the workflow's input, whose encoding is '${encoding}'. If the caller uses a payload codec, ` +
    "give Longhaul's APIs and workers the same one, with LONGHAUL_CODEC_MODULE or TEMPORAL_CODEC_ENDPOINT. Otherwise, send JSON."
  );
}

/** The UUID in the workflow's id, if there is one and no task has it; otherwise the run's id. */
async function chooseTaskId(db: Db, { workflowId, runId }: Run): Promise<string> {
  const inWorkflowId = workflowId.replace(/^task-/, '').toLowerCase();
  return isUuid(inWorkflowId) && !(await findTask(db, inWorkflowId)) ? inWorkflowId : runId;
}

/** A repeated run must do the work again, so its request is changed to duplicate no task. */
async function startForRepeat(db: Db, input: unknown, run: Run): Promise<Start> {
  const referencedId = referencedTaskId(input);
  if (referencedId) {
    const earlier = await requireTask(db, referencedId);
    return { ...(await rerunRequest(db, earlier)), createdBy: earlier.created_by ?? undefined };
  }
  const request = parseTaskRequest(input);
  const earlier = await findTask(db, request.task_id ?? '');
  const { task_id: _, ...withoutId } = input as Record<string, unknown>;
  return { request: { ...(earlier?.workflow_id === run.workflowId ? withoutId : (input as object)), force: true } };
}

async function storeStart(deps: StoreDeps, { request, options, createdBy }: Start, run: Run): Promise<TaskRow> {
  const resolved = await resolveTask(deps, parseTaskRequest(request), options);
  const { task, deduplicated } = await enqueue(deps, resolved, {
    ...run,
    createdBy,
    taskId: resolved.request.task_id ?? (await chooseTaskId(deps.db, run)),
    dedupeKey: sha256(`${run.workflowId}\n${resolved.contentHash}`),
    // Temporal allows one open run for an id, so an earlier task that looks active was terminated.
    duplicateStatuses: ['completed'],
  });
  if (deduplicated && task.run_id !== run.runId && !isEnded(task.status)) {
    throw new ApiError(
      'task_id_taken',
      `task_id: ${task.task_id} is already running, as the workflow ${task.workflow_id}.`,
    );
  }
  return task;
}

/** A direct start has no HTTP response to carry an error, so a rejected one gets a failed record. */
async function storeRejection(db: Db, rejection: ApiError, run: Run): Promise<TaskRow> {
  const error = [rejection.message, rejection.details.validationErrors?.join('; ')].filter(Boolean).join(' ');
  const reason = rejection.code === 'queue_full' ? 'queue_full' : 'invalid_task';
  const task = await insertRejectedTask(db, run, {
    name: truncate(run.workflowId, 80),
    reason,
    error: truncate(storable(error), LIMITS.errorCharacters),
  });
  metrics.ended.inc({ status: task.status, reason });
  return task;
}

/** Stores the task that a run's input asks for, or its rejection. Returns an earlier task if the input duplicates it. */
export async function storeDirectStart(deps: StoreDeps, input: unknown, run: Run, isRepeat: boolean): Promise<TaskRow> {
  try {
    const problem = describeUnreadable(input);
    if (problem) throw new ApiError('invalid_request', problem);
    return await storeStart(deps, isRepeat ? await startForRepeat(deps.db, input, run) : { request: input }, run);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return storeRejection(deps.db, error, run);
  }
}
