import { LIMITS } from '../../contract/api/limits.js';
import { isEnded, statusFor } from '../../contract/api/statuses.js';
import { callbackSchema, type CallbackPayload, type RefusedCallback } from '../../contract/runner/callback.js';
import type { AttemptRef, Ending } from '../../contract/workflow/progress.js';
import { isObject, storable, truncate } from '../../lib/text.js';
import { notification } from '../../platform/db/database.js';
import type { AttemptRow, Db, TaskRow } from '../../platform/db/schema.js';
import { metrics, observeSpan } from '../../platform/telemetry/metrics.js';
import { cancelWorkflow } from '../../platform/temporal/calls.js';
import { afterRefusal, refusalWarning } from '../attempts/refused-callback.js';
import { findAttempt } from '../attempts/store.js';
import { withWarnings } from '../attempts/warnings.js';
import { releaseSlot } from '../queue/queue.js';
import type { Services } from '../services.js';
import { touchSession } from '../sessions/store.js';
import { lockTask, requireTask } from '../tasks/store.js';

/** A Temporal client's signal has passed no API, so each field is kept only if it obeys its rule. */
function validFields(callback: unknown): Partial<CallbackPayload> {
  const fields = Object.entries(callbackSchema.shape).flatMap(([name, schema]) => {
    const parsed = schema.safeParse(isObject(callback) ? callback[name] : undefined);
    return parsed.success ? [[name, parsed.data]] : [];
  });
  return Object.fromEntries(fields) as Partial<CallbackPayload>;
}

function text(value: string | null | undefined): string | null {
  return typeof value === 'string' ? storable(value) : null;
}

function amount(value: unknown): number | null {
  return typeof value === 'number' && Number.isFinite(value) && value >= 0 ? value : null;
}

/** An agent's clock may be anywhere, so its claim counts only between the start and the moment that it was heard. */
function completionTime({ finishedAt }: Ending, claimed: string | null | undefined, start: number): Date {
  const heard = Math.max(start, Math.min(finishedAt ?? Infinity, Date.now()));
  // A time without a zone is UTC, not the worker's.
  const time = claimed ? Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(claimed) ? claimed : `${claimed}Z`) : NaN;
  return new Date(time >= start && time <= heard ? time : heard);
}

/** The callback that was refused, unless an accepted one has ended the attempt. */
function refusalOf(ending: Ending, attempt: AttemptRow | undefined): RefusedCallback | undefined {
  return (!ending.callback && attempt?.refused_callback) || undefined;
}

type Outcome = Pick<AttemptRow, 'error' | 'exit_code' | 'started_at' | 'completed_at'> & Pick<Ending, 'reason'>;

function outcomeOf(
  seen: Ending,
  callback: Partial<CallbackPayload>,
  task: TaskRow,
  attempt: AttemptRow | undefined,
): Outcome {
  const refused = refusalOf(seen, attempt);
  const ending = refused ? afterRefusal(seen, refused) : seen;
  const error = text(callback.error_message || callback.error || ending.error);
  const seenStart =
    attempt && ending.startedAt ? new Date(Math.max(ending.startedAt, attempt.launched_at.getTime())) : null;
  // An agent that calls back without having checked in has run since its launch.
  const started_at = attempt?.started_at ?? seenStart ?? (ending.callback ? (attempt?.launched_at ?? null) : null);
  const beginnings = [task.created_at, task.started_at, attempt?.launched_at, started_at];
  const start = Math.max(...beginnings.map((time) => time?.getTime() ?? 0));
  return {
    reason: ending.reason,
    error: error && truncate(error, LIMITS.errorCharacters * 2),
    exit_code: callback.exit_code ?? ending.exitCode ?? null,
    started_at,
    completed_at: completionTime(ending, callback.completed_at, start),
  };
}

async function endAttempt(
  db: Db,
  attempt: AttemptRow | undefined,
  ending: Ending,
  values: Outcome & { stopped?: boolean },
): Promise<void> {
  if (!attempt) return;
  const refused = refusalOf(ending, attempt);
  const warnings = refused && JSON.stringify(withWarnings(attempt.warnings, [refusalWarning(refused)]));
  const ended = await db
    .updateTable('attempts')
    .set({ ...values, warnings })
    .where((where) => where.and({ task_id: attempt.task_id, attempt: attempt.attempt }))
    .where('reason', 'is', null)
    .returning('started_at')
    .executeTakeFirst();
  // A quick agent ends before its start is recorded.
  if (ended?.started_at && !attempt.started_at) observeSpan(metrics.start, attempt.launched_at, ended.started_at);
}

/** Records why an attempt ended, where another will follow. */
export async function recordAttemptEnding({ db }: Services, ref: AttemptRef, ending: Ending): Promise<void> {
  const task = await requireTask(db, ref.taskId);
  const attempt = await findAttempt(db, ref);
  await endAttempt(db, attempt, ending, outcomeOf(ending, validFields(ending.callback), task, attempt));
}

/** Records the task's ending, unless it has one: the first is never overwritten. Returns the ended task. */
export async function recordEnding(services: Services, taskId: string, ending: Ending): Promise<TaskRow> {
  const callback = validFields(ending.callback);
  let agentIsGone = false;
  let isNew = false;
  const ended = await services.db.transaction().execute(async (transaction) => {
    const task = await lockTask(transaction, taskId);
    if (isEnded(task.status)) return task;
    const attempt = await findAttempt(transaction, { taskId, attempt: task.attempt });
    const outcome = outcomeOf(ending, callback, task, attempt);
    // The runner reports only after the agent's last process has ended and its log is sent.
    agentIsGone = !attempt || attempt.stopped || (ending.fromRunner === true && attempt.log_complete);
    await endAttempt(transaction, attempt, ending, { ...outcome, ...(agentIsGone && { stopped: true }) });
    isNew = true;
    const metadata = callback.result_metadata ?? attempt?.reported_metadata;
    const row = await transaction
      .updateTable('tasks')
      .set({
        ...outcome,
        status: statusFor(outcome.reason),
        message: null,
        question: null,
        slot: task.slot === 'waiting' ? null : task.slot,
        started_at: task.started_at ?? outcome.started_at,
        ended_at: new Date(),
        result_text: attempt?.reported_text,
        result_key: text(callback.result_key),
        result_metadata: metadata && JSON.stringify(metadata),
        tokens_used: amount(callback.result_metadata?.tokens_used) ?? task.tokens_used,
        cost_usd: amount(callback.result_metadata?.cost_usd) ?? task.cost_usd,
        log_stream: text(callback.log_stream),
      })
      .where('task_id', '=', taskId)
      .returningAll()
      .returning(notification(taskId))
      .executeTakeFirstOrThrow();
    await touchSession(transaction, row);
    await services.hooks.onTaskChange(transaction, row, { type: 'ended' });
    return row;
  });
  if (isNew && ended.reason) {
    metrics.ended.inc({ status: ended.status, reason: ended.reason });
    services.log.info({ task_id: taskId, reason: ended.reason }, 'Task ended');
  }
  // A task that ended while it waited may have been holding up its session's next.
  if (agentIsGone && (ended.slot || !ended.attempt)) await releaseSlot(services, taskId);
  // Temporal lists a workflow as cancelled only if it was asked to be, and a workflow cannot ask that of itself.
  if (ended.reason === 'user_cancelled') await cancelWorkflow(services.temporal, ended);
  return ended;
}
