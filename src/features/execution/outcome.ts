// Works out what to record for an ending. Nothing here reads or writes the database.
import { CANCELLERS } from '../../contract/api/cancellers.js';
import { LIMITS } from '../../contract/api/limits.js';
import { statusFor } from '../../contract/api/statuses.js';
import { callbackSchema, type CallbackPayload, type RefusedCallback } from '../../contract/runner/callback.js';
import type { Ending } from '../../contract/workflow/progress.js';
import { ExactNumber } from '../../lib/exact-json.js';
import { isObject, storable, truncate } from '../../lib/text.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { AttemptOutcome } from '../attempts/store/lifecycle.js';
import { withWarnings } from '../attempts/warnings.js';
import type { TaskOutcome } from '../tasks/store/lifecycle.js';

/** A Temporal client can signal a callback that the API never validated, so each invalid field is dropped. */
export function validCallbackFields(callback: unknown): Partial<CallbackPayload> {
  const fields = Object.entries(callbackSchema.shape).flatMap(([name, schema]) => {
    const parsed = schema.safeParse(isObject(callback) ? callback[name] : undefined);
    return parsed.success ? [[name, parsed.data]] : [];
  });
  return Object.fromEntries(fields) as Partial<CallbackPayload>;
}

function textOrNull(value: string | null | undefined): string | null {
  return typeof value === 'string' ? storable(value) : null;
}

function amountOrNull(given: unknown): number | null {
  const value = given instanceof ExactNumber ? given.valueOf() : given;
  return typeof value === 'number' && Number.isFinite(value) && value >= 0 ? value : null;
}

/** The callback that the API refused, unless an accepted one has ended the attempt. */
function refusedCallbackOf(ending: Ending, attempt: AttemptRow | undefined): RefusedCallback | undefined {
  return (!ending.callback && attempt?.refused_callback) || undefined;
}

function describeRefusedCallback({ status, refusal }: RefusedCallback): string {
  return `The agent's ${status ? `'${status}' ` : ''}callback was refused with ${refusal}`;
}

/**
 * Without an accepted callback the exit code decides the ending, and it may contradict the refused callback.
 * That callback is trusted only to turn a success into a failure. It does so too if its status could not be read,
 * since it may have reported a failure. An ending that the runner reported itself is never changed.
 */
function withRefusedCallback(ending: Ending, refused: RefusedCallback): Ending {
  if (ending.fromRunner || refused.status === 'completed') return ending;
  const agentError = refused.error ? ` Its error message was: ${refused.error}` : '';
  const error = `${describeRefusedCallback(refused)}${agentError}`;
  if (ending.reason === 'agent_done') return { ...ending, reason: 'agent_failed', error };
  return ending.reason === 'agent_failed' ? { ...ending, error: `${ending.error} ${error}` } : ending;
}

function startTime(ending: Ending, attempt: AttemptRow | undefined): Date | null {
  if (!attempt) return null;
  if (attempt.started_at) return attempt.started_at;
  if (ending.startedAt) return new Date(Math.max(ending.startedAt, attempt.launched_at.getTime()));
  // An agent that calls back without having checked in has run since its launch.
  return ending.callback ? attempt.launched_at : null;
}

/** An agent's clock may be wrong, so the time that it claims counts only between `earliest` and the observed end. */
function completionTime({ finishedAt }: Ending, claimed: string | null | undefined, earliest: number): Date {
  const observed = Math.max(earliest, Math.min(finishedAt ?? Infinity, Date.now()));
  // A time without a zone is read as UTC, not in the worker's zone.
  const time = claimed ? Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(claimed) ? claimed : `${claimed}Z`) : NaN;
  return new Date(time >= earliest && time <= observed ? time : observed);
}

/** Why and when the attempt ended. `attempt` is undefined for a task that ended before its first launch. */
export function outcomeOf(
  reported: Ending,
  callback: Partial<CallbackPayload>,
  task: TaskRow,
  attempt: AttemptRow | undefined,
): AttemptOutcome {
  const refused = refusedCallbackOf(reported, attempt);
  const ending = refused ? withRefusedCallback(reported, refused) : reported;
  const cancelCause = ending.reason === 'user_cancelled' && task.cancel_cause;
  const error = textOrNull(cancelCause || callback.error_message || callback.error || ending.error);
  const started_at = startTime(ending, attempt);
  const earlierTimes = [task.created_at, task.started_at, attempt?.launched_at, started_at];
  const earliest = Math.max(...earlierTimes.map((time) => time?.getTime() ?? 0));
  return {
    reason: ending.reason,
    error: error && truncate(error, LIMITS.errorCharacters * 2),
    exit_code: callback.exit_code ?? ending.exitCode ?? null,
    started_at,
    completed_at: completionTime(ending, callback.completed_at, earliest),
  };
}

/** Who cancelled the task, or null if it ended otherwise. Every cancel through the API has left its request. */
export function cancellerOf({ reason, callback }: Ending, task: TaskRow): string | null {
  if (statusFor(reason) !== 'cancelled') return null;
  if (task.cancel_requested) return task.cancelled_by;
  return callback ? CANCELLERS.callback : CANCELLERS.temporal;
}

/** The attempt's warnings once it has ended, or undefined if the ending adds none. */
export function warningsAfter(ending: Ending, attempt: AttemptRow): string[] | undefined {
  const refused = refusedCallbackOf(ending, attempt);
  return refused && withWarnings(attempt.warnings, [describeRefusedCallback(refused)]);
}

/** The task's result, from the callback and from what its last attempt reported before that. */
export function resultOf(
  callback: Partial<CallbackPayload>,
  attempt: AttemptRow | undefined,
): Omit<TaskOutcome, keyof AttemptOutcome> {
  return {
    result_text: attempt?.reported_text,
    result_key: textOrNull(callback.result_key),
    result_metadata: callback.result_metadata ?? attempt?.reported_metadata,
    tokens_used: amountOrNull(callback.result_metadata?.tokens_used),
    cost_usd: amountOrNull(callback.result_metadata?.cost_usd),
    log_stream: textOrNull(callback.log_stream),
  };
}
