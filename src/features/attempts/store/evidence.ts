// What an attempt has produced and reported. Nothing here moves it to another phase; lifecycle.ts does that.
import { sql, type RawBuilder, type UpdateQueryBuilder, type UpdateResult } from 'kysely';
import type { Reason } from '../../../contract/api/statuses.js';
import type { WorkspaceOutcome } from '../../../contract/api/workspace.js';
import type { RefusedCallback } from '../../../contract/runner/callback.js';
import type { PhaseMark } from '../../../contract/runner/phase-marks.js';
import type { AttemptRef, Ending } from '../../../contract/workflow/progress.js';
import { stringifyExact } from '../../../lib/exact-json.js';
import { notification } from '../../../platform/db/database.js';
import type { Db, FirstStep, Tables } from '../../../platform/db/schema.js';
import type { LogSegment } from '../../../platform/db/tables/attempts.js';
import type { PodTimes } from '../../../platform/runtimes/runtime.js';
import { keyOf } from './lookups.js';

/** An attempt's figures after a batch of events. A field that is undefined keeps its value. */
export interface EventTotals {
  event_count: number;
  event_bytes: number;
  tokens_used: number | undefined;
  cost_usd: number | undefined;
  model: string | undefined;
  warnings: string[] | undefined;
  workspace: WorkspaceOutcome | undefined;
  phase_marks?: PhaseMark[];
}

function update(db: Db, ref: AttemptRef): UpdateQueryBuilder<Tables, 'attempts', 'attempts', UpdateResult> {
  return db.updateTable('attempts').where((where) => where.and(keyOf(ref)));
}

/** A step that moves the log's end, unless it is no longer at `from` or the log is closed. */
export function moveLogEnd(db: Db, ref: AttemptRef, { from, to }: { from: number; to: number }): FirstStep {
  return update(db, ref)
    .set({ log_end: to })
    .where('log_end', '=', from)
    .where('stopped', '=', false)
    .returning(notification(ref.taskId));
}

/** The log's follower has finished. `complete` says whether it read to the end. */
export async function releaseAttemptLog(db: Db, ref: AttemptRef, { complete }: { complete: boolean }): Promise<void> {
  await update(db, ref).set({ log_complete: complete, log_reader: null }).returning(notification(ref.taskId)).execute();
}

/** Takes the log from its follower, which checks `log_reader` before it writes. */
export async function revokeLogReader(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ log_reader: null }).execute();
}

/** A step that records where the log's bytes stand in its archive. */
export function setLogSegments(db: Db, ref: AttemptRef, segments: LogSegment[]): FirstStep {
  return update(db, ref)
    .set({ log_segments: JSON.stringify(segments) })
    .returning('attempt');
}

export async function recordEventTotals(
  db: Db,
  ref: AttemptRef,
  { warnings, workspace, phase_marks, ...figures }: EventTotals,
): Promise<void> {
  await update(db, ref)
    .set({
      ...figures,
      warnings: warnings && JSON.stringify(warnings),
      workspace: workspace && JSON.stringify(workspace),
      phase_marks: phase_marks && JSON.stringify(phase_marks),
    })
    .execute();
}

export async function recordPhaseMarks(db: Db, ref: AttemptRef, marks: PhaseMark[]): Promise<void> {
  await update(db, ref)
    .set({ phase_marks: JSON.stringify(marks) })
    .execute();
}

/** The new value of `pod_times`. A time that is stored stays, since workers see one pod at different moments. */
export function withPodTimes(times: PodTimes | undefined): RawBuilder<string> | undefined {
  return times && sql<string>`${JSON.stringify(times)}::jsonb || coalesce(pod_times, '{}')`;
}

/** Skips the attempts that have ended, and those that are locked: their start or ending brings the times anyway. */
export async function recordPodTimes(db: Db, pods: (AttemptRef & { times: PodTimes })[]): Promise<void> {
  const rows = JSON.stringify(pods.map((pod) => ({ ...keyOf(pod), times: pod.times })));
  await sql`
    with seen as (
      select task_id, attempt, times
      from attempts
      join jsonb_to_recordset(${rows}::jsonb) as pods (task_id uuid, attempt int, times jsonb) using (task_id, attempt)
      where reason is null
      for no key update of attempts skip locked
    )
    update attempts set pod_times = times || coalesce(pod_times, '{}')
    from seen where (attempts.task_id, attempts.attempt) = (seen.task_id, seen.attempt)`.execute(db);
}

export async function markInboxClosed(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ inbox_closed: true }).execute();
}

/** Records the result that an agent sends ahead of its callback. Only a runner says whether its log is complete. */
export async function recordReportedResult(
  db: Db,
  ref: AttemptRef,
  { text, reason, logComplete }: { text: string | null; reason: Reason | null; logComplete: boolean | undefined },
): Promise<void> {
  await update(db, ref).set({ reported_text: text, reported_reason: reason, log_complete: logComplete }).execute();
}

/** Records what was read from a final report that the API never got. A field that is undefined keeps its value. */
export async function recordRecoveredReport(
  db: Db,
  ref: AttemptRef,
  { text, metadata, warnings }: { text?: string; metadata?: Record<string, unknown>; warnings?: string[] },
): Promise<void> {
  await update(db, ref)
    .set({
      reported_text: text,
      reported_metadata: metadata && stringifyExact(metadata),
      warnings: warnings && JSON.stringify(warnings),
    })
    .execute();
}

/** Does nothing once the attempt has called back or ended, or if it would replace a failure that it may not. */
export async function recordRefusedCallback(
  db: Db,
  ref: AttemptRef,
  refused: RefusedCallback,
  { mayReplaceFailure }: { mayReplaceFailure: boolean },
): Promise<void> {
  await update(db, ref)
    .set({ refused_callback: JSON.stringify(refused) })
    .where('called_back', '=', false)
    .where('reason', 'is', null)
    .$if(!mayReplaceFailure, (query) =>
      query.where(sql<boolean>`coalesce(refused_callback->>'status', 'completed') = 'completed'`),
    )
    .execute();
}

/** Records how the runtime saw the attempt end. */
export async function recordObservedEnding(db: Db, ref: AttemptRef, ending: Ending): Promise<void> {
  await update(db, ref)
    .set({ found_ending: JSON.stringify(ending) })
    .execute();
}

/** Lets each running agent skip ahead a few times. The number is small, because each gap costs a row and a notice. */
export async function allowGaps(db: Db): Promise<void> {
  await db
    .updateTable('attempts')
    .set({ allowed_gaps: 4 })
    .where('cleaned', '=', false)
    .where('stopped', '=', false)
    .execute();
}

/** Returns false if the attempt may leave no more gaps. */
export async function spendAllowedGap(db: Db, ref: AttemptRef): Promise<boolean> {
  const row = await update(db, ref)
    .set({ allowed_gaps: sql`allowed_gaps - 1` })
    .where('allowed_gaps', '>', 0)
    .returning('attempt')
    .executeTakeFirst();
  return row !== undefined;
}
