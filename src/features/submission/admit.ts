import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import { LIMITS } from '../../contract/api/limits.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { parseTaskRequest } from '../../contract/api/request.js';
import { isEnded } from '../../contract/api/statuses.js';
import type { TaskPlan } from '../../contract/workflow/progress.js';
import { sha256 } from '../../lib/hashing.js';
import { isObject, isUuid, storable, truncate } from '../../lib/text.js';
import type { TaskRow } from '../../platform/db/schema.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import type { Services } from '../services.js';
import { ensureControllerNotified } from '../tasks/notify-controller.js';
import { toTaskRecord } from '../tasks/records.js';
import { findTask, requireTask, specOf } from '../tasks/store.js';
import { enqueue } from './enqueue.js';
import { resolveTask } from './resolve.js';

/** For the runner's last words, the runtime's own delays and the rest of the log. */
const STOP_MARGIN_SECONDS = 80;

interface Run {
  workflowId: string;
  runId: string;
}

/** A plan to carry out, or the record of a task that was refused or has already ended. */
export type Admission = { plan: TaskPlan } | { record: TaskRecord };

/** The task's id, if the input only names a task, as the API's does. */
function referenceIn(input: unknown): string | undefined {
  if (!isObject(input) || typeof input.task_id !== 'string' || !isUuid(input.task_id)) return undefined;
  return Object.keys(input).every((key) => key === 'task_id' || key === 'agent') ? input.task_id : undefined;
}

/** Gives an unfinished task this run, unless it has another. The plan tells of a slot granted so far; later ones come as a signal. */
function bind({ db }: Services, taskId: string, { workflowId, runId }: Run): Promise<TaskRow | undefined> {
  return db
    .updateTable('tasks')
    .set({ run_id: runId, slot: sql`case slot when 'granted' then 'held' else slot end` })
    .where((where) => where.and({ task_id: taskId, workflow_id: workflowId }))
    .where(sql<boolean>`ended_at is null and coalesce(run_id, ${runId}) = ${runId}`)
    .returningAll()
    .executeTakeFirst();
}

/** The ended task that the input names, or the task that an earlier try of this step stored. */
async function findOwnTask({ db }: Services, input: unknown, { workflowId, runId }: Run): Promise<TaskRow | undefined> {
  const named = await findTask(db, referenceIn(input) ?? '');
  if (named?.workflow_id === workflowId && isEnded(named.status)) return named;
  return db.selectFrom('tasks').selectAll().where('run_id', '=', runId).executeTakeFirst();
}

async function idFor({ db }: Services, { workflowId, runId }: Run): Promise<string> {
  const inWorkflowId = workflowId.replace(/^task-/, '').toLowerCase();
  return isUuid(inWorkflowId) && !(await findTask(db, inWorkflowId)) ? inWorkflowId : runId;
}

async function storeDirectStart(services: Services, input: unknown, run: Run): Promise<TaskRow> {
  const resolved = await resolveTask(services, parseTaskRequest(input));
  const { task, deduplicated } = await enqueue(services, resolved, {
    ...run,
    taskId: resolved.request.task_id ?? (await idFor(services, run)),
    dedupeKey: sha256(`${run.workflowId}\n${resolved.contentHash}`),
    // Temporal allows one open run for an id, so an earlier task that looks active was terminated.
    blockedBy: ['completed'],
  });
  if (deduplicated && task.run_id !== run.runId && !isEnded(task.status)) {
    throw new ApiError(
      'task_id_taken',
      `task_id: ${task.task_id} is already running, as the workflow ${task.workflow_id}.`,
    );
  }
  return task;
}

/** A direct start has no HTTP answer to carry a refusal, so it gets a failed record. */
async function storeRefusal(services: Services, refusal: ApiError, run: Run): Promise<TaskRow> {
  const now = new Date();
  const error = [refusal.message, refusal.details.validationErrors?.join('; ')].filter(Boolean).join(' ');
  const reason = refusal.code === 'queue_full' ? 'queue_full' : 'invalid_task';
  const task = await services.db
    .insertInto('tasks')
    .values({
      task_id: run.runId,
      workflow_id: run.workflowId,
      run_id: run.runId,
      request_hash: '',
      dedupe_key: run.runId,
      name: truncate(run.workflowId, 80),
      status: 'failed',
      reason,
      error: truncate(storable(error), LIMITS.errorCharacters),
      priority: 3,
      completed_at: now,
      ended_at: now,
      metadata: '{}',
      tags: '[]',
    })
    .returningAll()
    .executeTakeFirstOrThrow();
  metrics.ended.inc({ status: task.status, reason });
  return task;
}

async function taskFor(services: Services, input: unknown, run: Run): Promise<TaskRow> {
  const named = referenceIn(input);
  const bound = named && (await bind(services, named, run));
  if (bound) return bound;
  const found =
    (await findOwnTask(services, input, run)) ??
    (await storeDirectStart(services, input, run).catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      return storeRefusal(services, error, run);
    }));
  return (await bind(services, found.task_id, run)) ?? requireTask(services.db, found.task_id);
}

/** The workflow's first step: it binds the run to its task, storing the task first if a Temporal client started it. */
export async function admitTask(
  services: Services,
  input: unknown,
  run: Run,
  { useSearchAttributes, isLocal }: { useSearchAttributes: boolean; isLocal: boolean },
): Promise<Admission> {
  const { settings } = services;
  const task = await taskFor(services, input, run);
  const ownEnding = task.spec && task.run_id === run.runId ? task.reason : null;
  // Only a local step's answer is sure to be read by workflow code of its own release, which finishes such a task.
  if (isEnded(task.status) && !(ownEnding && isLocal)) {
    if (ownEnding) await ensureControllerNotified(services, task);
    return { record: await toTaskRecord(services, task) };
  }
  const spec = specOf(task);
  return {
    plan: {
      taskId: task.task_id,
      name: task.name,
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
      hasSlot: task.slot === 'held',
      cancelRequested: task.cancel_requested,
      useSearchAttributes,
      // Whoever sets a policy gets exactly that one, and sees it on the activity.
      launchesLocally: isLocal && spec.hasDefaultRetry,
      wasLaunched: isLocal && task.attempt > 0,
      ...(ownEnding && { ending: { reason: ownEnding } }),
    },
  };
}
