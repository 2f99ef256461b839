// The one module that moves an attempt through its phases. Each phase is marked by a column, which is never reset.
//
//   begun     the row exists   Its token works.
//   launched  `launched`       The runtime has its pod or process; `warm_start` if that is a warm pod.
//   started   `started_at`     The agent runs. It may then call back (`called_back`).
//   parking   `parking`        The workflow will stop it to wait for a person. Only some attempts get here.
//   closed    `completed_at`   Its work is over, and a check-in is turned away (`turned_away`).
//   ended     `reason`         The workflow has decided why. An attempt that is `parked` instead gets no reason.
//   stopped   `stopped`        None of its processes lives, and its evidence takes no more writes.
//   cleaned   `cleaned`        Nothing of it is left in the runtime, and its log is archived.
//
// An attempt may skip launched and started, and may be stopped before it is ended.
// A transaction that also changes the task must lock the task's row first.
import { sql, type UpdateQueryBuilder, type UpdateResult } from 'kysely';
import type { Capability } from '../../../contract/runner/capabilities.js';
import type { AttemptRef } from '../../../contract/workflow/progress.js';
import { notification } from '../../../platform/db/database.js';
import type { Db, FirstStep, Tables } from '../../../platform/db/schema.js';
import type { AttemptRow } from '../../../platform/db/tables/attempts.js';
import type { PodTimes } from '../../../platform/runtimes/runtime.js';
import { liveWorkerIds } from '../../workers/store.js';
import { withPodTimes } from './evidence.js';
import { keyOf } from './lookups.js';

export interface AttemptOutcome extends Pick<AttemptRow, 'error' | 'exit_code' | 'started_at'> {
  reason: NonNullable<AttemptRow['reason']>;
  completed_at: Date;
}

function update(db: Db, ref: AttemptRef): UpdateQueryBuilder<Tables, 'attempts', 'attempts', UpdateResult> {
  return db.updateTable('attempts').where((where) => where.and(keyOf(ref)));
}

/** Creates the attempt, or returns the one that an earlier try of the launch created, if `makeCurrent` succeeds. */
export async function beginAttempt(
  db: Db,
  { attempt }: AttemptRef,
  { tokenHash, memory, makeCurrent }: { tokenHash: string; memory: string | undefined; makeCurrent: FirstStep },
): Promise<(AttemptRow & { is_new: boolean }) | undefined> {
  // A wait for the quota is not part of the attempt, so each try that precedes the launch resets the time.
  // PostgreSQL gives an xmax to a row that the upsert updated, and none to one that it inserted.
  const { rows } = await sql<AttemptRow & { is_new: boolean }>`
    with task as (${makeCurrent})
    insert into attempts as old (task_id, attempt, token_hash, memory)
    select task_id, ${attempt}::int, ${tokenHash}::text, ${memory ?? null}::text from task
    on conflict (task_id, attempt) do update
    set launched_at = case when old.launched or old.started_at is not null then old.launched_at else now() end
    returning *, xmax = 0 as is_new`.execute(db);
  return rows[0];
}

/** The phases that Temporal's history shows an attempt to have reached. */
export type RecoveredAttempt = Pick<AttemptRow, 'token_hash' | 'launched_at'> &
  Partial<
    Pick<
      AttemptRow,
      keyof AttemptOutcome | 'memory' | 'warm_start' | 'parked' | 'capabilities' | 'stopped' | 'log_end'
    > &
      Pick<AttemptRow, 'warnings' | 'workspace' | 'model' | 'tokens_used' | 'cost_usd'>
  >;

/** Stores an attempt that a restore has lost or set back. One that exists keeps its token, and whatever is undefined. */
export async function saveRecoveredAttempt(db: Db, ref: AttemptRef, recovered: RecoveredAttempt): Promise<void> {
  const { token_hash, launched_at, capabilities, warnings, workspace, ...plain } = recovered;
  const json = (value: object | null | undefined): string | undefined => (value ? JSON.stringify(value) : undefined);
  const known = { ...plain, launched: true, warnings: json(warnings), workspace: json(workspace) };
  await db
    .insertInto('attempts')
    .values({ ...keyOf(ref), ...known, token_hash, launched_at, capabilities: json(capabilities) })
    .onConflict((conflict) => conflict.columns(['task_id', 'attempt']).doUpdateSet(known))
    .execute();
}

export async function markAttemptLaunched(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ launched: true }).returning(notification(ref.taskId)).execute();
}

/** Records that a warm pod serves the attempt. Returns false if the attempt has already started or closed. */
export async function markAttemptWarmStarted(db: Db, ref: AttemptRef): Promise<boolean> {
  const row = await update(db, ref)
    .set({ warm_start: true })
    .where('started_at', 'is', null)
    .where('completed_at', 'is', null)
    .returning('attempt')
    .executeTakeFirst();
  return row !== undefined;
}

/**
 * A check-in proves the launch. The worker may have died before it recorded that, and its retry must not create the
 * pod again once the pod is gone.
 */
export async function markAttemptCheckedIn(db: Db, ref: AttemptRef, capabilities: Capability[]): Promise<void> {
  await update(db, ref)
    .set({ launched: true, capabilities: JSON.stringify(capabilities) })
    .execute();
}

/**
 * A running program proves the launch too. Makes this worker the follower of its log, unless the attempt is closed or
 * another live worker follows it. Returns the attempt if it did.
 */
export function claimAttemptLog(db: Db, ref: AttemptRef, workerId: string): Promise<AttemptRow | undefined> {
  const otherLiveWorkers = liveWorkerIds(db).where('worker_id', '!=', workerId);
  return update(db, ref)
    .set({ launched: true, log_reader: workerId, log_complete: false })
    .where('stopped', '=', false)
    .where('completed_at', 'is', null)
    .where((where) => where.or([where('log_reader', 'is', null), where('log_reader', 'not in', otherLiveWorkers)]))
    .returningAll()
    .executeTakeFirst();
}

/** Returns the attempt's times, or undefined if its start was already recorded. */
export function markAttemptStarted(
  db: Db,
  ref: AttemptRef,
  startedAt: Date,
  podTimes?: PodTimes,
): Promise<{ launched_at: Date; started_at: Date } | undefined> {
  // A pod's clock counts whole seconds, so its start can seem to precede the launch.
  const started_at = sql<Date>`greatest(${startedAt}::timestamptz, launched_at)`;
  return update(db, ref)
    .set({ started_at, pod_times: withPodTimes(podTimes) })
    .where('started_at', 'is', null)
    .returning(['launched_at', 'started_at'])
    .$narrowType<{ started_at: Date }>()
    .executeTakeFirst();
}

export async function markAttemptCalledBack(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ called_back: true }).execute();
}

export async function markAttemptParking(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ parking: true }).execute();
}

export async function markAttemptParked(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ parked: true }).execute();
}

export function markAttemptClosed(db: Db, ref: AttemptRef): Promise<AttemptRow | undefined> {
  return update(db, ref)
    .set({ completed_at: new Date() })
    .returningAll()
    .returning(notification(ref.taskId))
    .executeTakeFirst();
}

export async function markAttemptTurnedAway(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ turned_away: true }).execute();
}

/** Records the attempt's first ending, which also closes it. Returns false if it already had one. */
export async function markAttemptEnded(
  db: Db,
  ref: AttemptRef,
  outcome: AttemptOutcome,
  { stopped, warnings, podTimes }: { stopped: boolean; warnings: string[] | undefined; podTimes?: PodTimes },
): Promise<boolean> {
  const row = await update(db, ref)
    .set({
      ...outcome,
      ...(stopped && { stopped }),
      warnings: warnings && JSON.stringify(warnings),
      pod_times: withPodTimes(podTimes),
    })
    .where('reason', 'is', null)
    .returning('attempt')
    .executeTakeFirst();
  return row !== undefined;
}

export async function markAttemptStopped(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ stopped: true }).returning(notification(ref.taskId)).execute();
}

export async function markAttemptCleaned(db: Db, ref: AttemptRef): Promise<void> {
  await update(db, ref).set({ cleaned: true }).returning(notification(ref.taskId)).execute();
}
