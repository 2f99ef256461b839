import type { TaskResult } from '../../contract/api/record.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { RunOrigin, TaskPlan } from '../../contract/workflow/progress.js';
import { isUuid } from '../../lib/text.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { Deps } from '../deps.js';
import { nameForHistory, toHistoryRecord } from '../tasks/history.js';
import { ensureControllerNotified } from '../tasks/notify-controller.js';
import { toTaskRecord } from '../tasks/records.js';
import { snapshotOf, type TaskSnapshot } from '../tasks/snapshot.js';
import { specOf } from '../tasks/spec.js';
import { findTask, findTaskByRun, requireTask } from '../tasks/store/reads.js';
import { bindTaskToRun, type Run } from '../tasks/store/runs.js';
import { describeUnreadable, referencedTaskId, storeDirectStart } from './direct-start.js';

/** Time beyond the stop grace for the runner's final report, the runtime's own delays and the end of the log. */
const STOP_MARGIN_SECONDS = 80;

export type AdmitDeps = Deps<'db' | 'temporal' | 'keyring' | 'settings' | 'log'>;

interface AdmitOptions extends RunOrigin {
  useSearchAttributes: boolean;
  /** Whether this runs as a local activity. */
  isLocal: boolean;
}

/** A plan to carry out, or the record of a task that was rejected or has already ended. */
export type Admission =
  { plan: TaskPlan; snapshot?: TaskSnapshot } | { record: TaskResult; useSearchAttributes?: boolean };

/** The id of the stored task that the run was started for, if any. An unreadable input leaves only the workflow's id. */
function storedTaskId(input: unknown, { workflowId }: Run): string | undefined {
  const inWorkflowId = workflowId.replace(/^task-/, '');
  return describeUnreadable(input) && isUuid(inWorkflowId) ? inWorkflowId : referencedTaskId(input);
}

/** The ended task that the input refers to, or the task that an earlier try of this activity stored. */
async function findOwnTask(db: Db, storedId: string | undefined, run: Run): Promise<TaskRow | undefined> {
  const stored = storedId ? await findTask(db, storedId) : undefined;
  if (stored?.workflow_id === run.workflowId && isEnded(stored.status)) return stored;
  return findTaskByRun(db, run.runId);
}

async function findOrStoreTask(deps: AdmitDeps, input: unknown, run: Run, isRepeat: boolean): Promise<TaskRow> {
  const { db } = deps;
  const storedId = storedTaskId(input, run);
  const bound = storedId && (await bindTaskToRun(db, storedId, run));
  if (bound) return bound;
  const task =
    (await findOwnTask(db, isRepeat ? undefined : storedId, run)) ??
    (await storeDirectStart(deps, input, run, isRepeat));
  return (await bindTaskToRun(db, task.task_id, run)) ?? requireTask(db, task.task_id);
}

async function toPlan(
  { db, settings }: Deps<'db' | 'settings'>,
  task: TaskRow,
  { useSearchAttributes, isLocal, pastAttempts }: AdmitOptions,
): Promise<TaskPlan> {
  const spec = specOf(task);
  return {
    taskId: task.task_id,
    name: await nameForHistory(db, task),
    agent: task.agent,
    usesRunner: spec.runnerType !== undefined,
    timeoutSeconds: spec.timeoutSeconds,
    startTimeoutSeconds: spec.startTimeoutSeconds,
    inputTimeoutSeconds: spec.inputTimeoutSeconds,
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
    pastAttempts,
    wasLaunched: isLocal && task.attempt > pastAttempts,
  };
}

/** The workflow's first step: it binds the run to its task, storing the task first if a Temporal client started it. */
export async function admitTask(deps: AdmitDeps, input: unknown, run: Run, options: AdmitOptions): Promise<Admission> {
  const task = await findOrStoreTask(deps, input, run, options.isRepeat);
  if (!isEnded(task.status)) {
    // The API has a codec that this worker lacks, so the task's signals could not be read either.
    const error = describeUnreadable(input);
    return {
      plan: { ...(await toPlan(deps, task, options)), ending: error ? { reason: 'config_error', error } : undefined },
      snapshot: snapshotOf(task),
    };
  }

  // This run has ended the task itself if a worker recorded the ending, and died before Temporal stored its steps.
  const ownReason = task.spec && task.run_id === run.runId ? task.reason : null;
  // Older workflow code ignores `ending`, and only a local activity's result is sure to be read by this release's code.
  if (ownReason && options.isLocal)
    return { plan: { ...(await toPlan(deps, task, options)), ending: { reason: ownReason } } };
  if (ownReason) await ensureControllerNotified(deps, task);
  // A whole request is in history anyway, even if it duplicates a task that came through the API.
  const toRecord = referencedTaskId(input) ? toHistoryRecord : toTaskRecord;
  const isDuplicate = task.run_id !== null && task.run_id !== run.runId;
  return {
    record: { ...(await toRecord(deps, task)), ...(isDuplicate && { deduplicated: true }) },
    useSearchAttributes: options.useSearchAttributes && options.isLocal,
  };
}
