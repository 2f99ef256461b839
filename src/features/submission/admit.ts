// A direct start is a workflow that a Temporal client started with a whole request, without going through the API.
import { ApiError } from '../../contract/api/errors.js';
import { LIMITS } from '../../contract/api/limits.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { parseTaskRequest } from '../../contract/api/request.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { TaskPlan } from '../../contract/workflow/progress.js';
import { sha256 } from '../../lib/hashing.js';
import { isObject, isUuid, storable, truncate } from '../../lib/text.js';
import type { TraceContext } from '../../lib/trace-context.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import type { Deps } from '../deps.js';
import { nameForHistory, toHistoryRecord } from '../tasks/history.js';
import { ensureControllerNotified } from '../tasks/notify-controller.js';
import { toTaskRecord } from '../tasks/records.js';
import { specOf } from '../tasks/spec.js';
import { insertRejectedTask } from '../tasks/store/lifecycle.js';
import { findTask, findTaskByRun, requireTask } from '../tasks/store/reads.js';
import { bindTaskToRun } from '../tasks/store/runs.js';
import { enqueue } from './enqueue.js';
import { resolveTask } from './resolve.js';

/** Time beyond the stop grace for the runner's final report, the runtime's own delays and the end of the log. */
const STOP_MARGIN_SECONDS = 80;

export type AdmitDeps = Deps<'db' | 'temporal' | 'keyring' | 'settings' | 'log'>;

interface Run {
  workflowId: string;
  runId: string;
  traceContext?: TraceContext;
}

interface AdmitOptions {
  useSearchAttributes: boolean;
  /** Whether this runs as a local activity. */
  isLocal: boolean;
}

/** A plan to carry out, or the record of a task that was rejected or has already ended. */
export type Admission = { plan: TaskPlan } | { record: TaskRecord };

/** The task's id, if the input only refers to a stored task, as it does when Longhaul starts the workflow. */
function referencedTaskId(input: unknown): string | undefined {
  if (!isObject(input) || typeof input.task_id !== 'string' || !isUuid(input.task_id)) return undefined;
  return Object.keys(input).every((key) => key === 'task_id' || key === 'agent') ? input.task_id : undefined;
}

/** The ended task that the input refers to, or the task that an earlier try of this activity stored. */
async function findOwnTask(db: Db, referencedId: string | undefined, run: Run): Promise<TaskRow | undefined> {
  const referenced = referencedId ? await findTask(db, referencedId) : undefined;
  if (referenced?.workflow_id === run.workflowId && isEnded(referenced.status)) return referenced;
  return findTaskByRun(db, run.runId);
}

/** The UUID in the workflow's id, if there is one and no task has it; otherwise the run's id. */
async function chooseTaskId(db: Db, { workflowId, runId }: Run): Promise<string> {
  const inWorkflowId = workflowId.replace(/^task-/, '').toLowerCase();
  return isUuid(inWorkflowId) && !(await findTask(db, inWorkflowId)) ? inWorkflowId : runId;
}

async function storeDirectStart(deps: AdmitDeps, input: unknown, run: Run): Promise<TaskRow> {
  const resolved = await resolveTask(deps, parseTaskRequest(input));
  const { task, deduplicated } = await enqueue(deps, resolved, {
    ...run,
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

async function findOrStoreTask(deps: AdmitDeps, input: unknown, run: Run): Promise<TaskRow> {
  const { db } = deps;
  const referencedId = referencedTaskId(input);
  const bound = referencedId && (await bindTaskToRun(db, referencedId, run));
  if (bound) return bound;
  const task =
    (await findOwnTask(db, referencedId, run)) ??
    (await storeDirectStart(deps, input, run).catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      return storeRejection(db, error, run);
    }));
  return (await bindTaskToRun(db, task.task_id, run)) ?? requireTask(db, task.task_id);
}

async function toPlan(
  { db, settings }: Deps<'db' | 'settings'>,
  task: TaskRow,
  { useSearchAttributes, isLocal }: AdmitOptions,
): Promise<TaskPlan> {
  const spec = specOf(task);
  return {
    taskId: task.task_id,
    name: await nameForHistory(db, task),
    agent: task.agent,
    usesRunner: spec.runnerType !== undefined,
    timeoutSeconds: spec.timeoutSeconds,
    startTimeoutSeconds: spec.startTimeoutSeconds,
    graceSeconds: settings.graceSeconds,
    stopSeconds: settings.stopGraceSeconds + STOP_MARGIN_SECONDS,
    retry: spec.retry,
    memory: spec.resources.memory,
    retryOnOom: spec.retryOnOom,
    hasController: spec.callbackUrl !== undefined,
    // A slot that is granted later reaches the workflow as a signal.
    hasSlot: task.slot === 'held',
    cancelRequested: task.cancel_requested,
    useSearchAttributes,
    // A custom retry policy needs a regular activity, which follows it exactly and shows it in Temporal.
    launchesLocally: isLocal && spec.hasDefaultRetry,
    wasLaunched: isLocal && task.attempt > 0,
  };
}

/** The workflow's first step: it binds the run to its task, storing the task first if a Temporal client started it. */
export async function admitTask(deps: AdmitDeps, input: unknown, run: Run, options: AdmitOptions): Promise<Admission> {
  const task = await findOrStoreTask(deps, input, run);
  if (!isEnded(task.status)) return { plan: await toPlan(deps, task, options) };

  // This run has ended the task itself if a worker recorded the ending, and died before Temporal stored its steps.
  const ownReason = task.spec && task.run_id === run.runId ? task.reason : null;
  // Older workflow code ignores `ending`, and only a local activity's result is sure to be read by this release's code.
  if (ownReason && options.isLocal)
    return { plan: { ...(await toPlan(deps, task, options)), ending: { reason: ownReason } } };
  if (ownReason) await ensureControllerNotified(deps, task);
  // A whole request is in history anyway, even if it duplicates a task that came through the API.
  const toRecord = referencedTaskId(input) ? toHistoryRecord : toTaskRecord;
  return { record: await toRecord(deps, task) };
}
