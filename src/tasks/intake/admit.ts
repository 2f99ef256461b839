import { sql } from 'kysely';
import { Refusal } from '../../contract/errors.js';
import { LIMITS } from '../../contract/limits.js';
import { isUuid } from '../../contract/names.js';
import type { TaskPlan } from '../../contract/progress.js';
import type { TaskRecord } from '../../contract/record.js';
import { parseTaskRequest } from '../../contract/request.js';
import { sha256 } from '../../contract/signing.js';
import { isEnded } from '../../contract/statuses.js';
import { isObject, storable, truncate } from '../../contract/text.js';
import type { TaskRow } from '../../db/schema.js';
import { metrics } from '../../metrics/metrics.js';
import { presentTask } from '../records.js';
import { findTask, specOf } from '../rows.js';
import type { Services } from '../services.js';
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

/** The task that the API stored for this workflow, or that an earlier try of this step stored. */
async function findOwnTask({ db }: Services, input: unknown, { workflowId, runId }: Run): Promise<TaskRow | undefined> {
  const fields = isObject(input) ? input : {};
  const named = typeof fields.task_id === 'string' ? await findTask(db, fields.task_id) : undefined;
  if (named?.workflow_id === workflowId) {
    const isReference = Object.keys(fields).every((key) => key === 'task_id' || key === 'agent');
    if (named.run_id === runId || (isReference && (!named.run_id || isEnded(named.status)))) return named;
  }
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
    throw new Refusal(409, `task_id: ${task.task_id} is already running, as the workflow ${task.workflow_id}.`);
  }
  return task;
}

/** A direct start has no HTTP answer to carry a refusal, so it gets a failed record. */
async function storeRefusal(services: Services, refusal: Refusal, run: Run): Promise<TaskRow> {
  const now = new Date();
  const error = [refusal.message, refusal.details.validationErrors?.join('; ')].filter(Boolean).join(' ');
  const reason = refusal.status === 429 ? 'queue_full' : 'invalid_task';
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

/** The workflow's first step: it binds the run to its task, storing the task first if a Temporal client started it. */
export async function admitTask(
  services: Services,
  input: unknown,
  run: Run,
  useSearchAttributes: boolean,
): Promise<Admission> {
  const { db, settings } = services;
  const found =
    (await findOwnTask(services, input, run)) ??
    (await storeDirectStart(services, input, run).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      return storeRefusal(services, error, run);
    }));
  if (isEnded(found.status)) return { record: await presentTask(services, found) };

  // The plan tells the workflow of a slot granted so far; later grants come as a signal.
  const task = await db
    .updateTable('tasks')
    .set({ run_id: run.runId, slot: sql`case slot when 'granted' then 'held' else slot end` })
    .where('task_id', '=', found.task_id)
    .returningAll()
    .executeTakeFirstOrThrow();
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
    },
  };
}
