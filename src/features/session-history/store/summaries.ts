// The `session_summaries` table. A summary becomes due, is claimed by a worker, runs as a task, and is finished.
// Deciding which are due also reads `sessions`, `session_imports` and `tasks`.
import { sql, type UpdateObject } from 'kysely';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { SummaryRow } from '../../../platform/db/tables/search.js';

type Change = UpdateObject<Tables, 'session_summaries'>;

/** The task's id is stored before the task is submitted, so that a crash or a second worker never pays twice. */
export interface SummaryRun {
  session_id: string;
  task_id: string;
}

export type SummaryOutcome = { generated: string; generated_at: Date | null; error: null } | { error: string };

export function findSummary(db: Db, sessionId: string): Promise<SummaryRow | undefined> {
  return db.selectFrom('session_summaries').selectAll().where('session_id', '=', sessionId).executeTakeFirst();
}

async function upsertSummary(db: Db, sessionId: string, change: Change): Promise<void> {
  await sql`insert into session_summaries (session_id) values (${sessionId}) on conflict do nothing`.execute(db);
  await db.updateTable('session_summaries').set(change).where('session_id', '=', sessionId).execute();
}

export function setEditedSummary(db: Db, sessionId: string, text: string | null): Promise<void> {
  return upsertSummary(db, sessionId, { edited: text, edited_at: text === null ? null : new Date() });
}

/** Keeps a person's text. A run that is under way is disowned, so that its outcome is never stored. */
export async function clearGeneratedSummary(db: Db, sessionId: string): Promise<void> {
  await db
    .updateTable('session_summaries')
    .set({ generated: null, generated_at: null, covers: null, running: false, task_id: null, error: null })
    .where('session_id', '=', sessionId)
    .execute();
}

/** A request while a summary is being written starts no second one, which would only pay for the same text again. */
export function markSummaryRequested(db: Db, sessionId: string): Promise<void> {
  return upsertSummary(db, sessionId, {
    due_at: sql`case when running then due_at else now() end`,
    requested: sql`not running`,
    error: null,
  });
}

/**
 * Schedules a summary, unless one was scheduled for the same content. `covers` identifies that content.
 * An imported session counts as finished ten minutes after its file's last message.
 */
export async function markSummaryDue(db: Db, sessionId: string, covers: string): Promise<void> {
  await sql`
    insert into session_summaries as old (session_id, covers, due_at)
    select session_id, ${covers}, greatest(updated_at, last_at + interval '10 minutes')
    from sessions left join session_imports using (session_id) where session_id = ${sessionId}
    on conflict (session_id) do update
    set covers = excluded.covers, due_at = case when old.requested then old.due_at else excluded.due_at end
    where old.covers is distinct from excluded.covers`.execute(db);
}

/** Declares that the existing summary covers this state too, so that no new one becomes due for it. */
export async function markSummaryCurrent(db: Db, sessionId: string, covers: string): Promise<void> {
  await db.updateTable('session_summaries').set({ covers }).where('session_id', '=', sessionId).execute();
}

/**
 * Marks due summaries as running, up to `maxRunning` in all.
 * The caller must hold a lock, or concurrent calls could exceed that limit.
 */
export async function claimDueSummaries(transaction: Db, maxRunning: number): Promise<SummaryRun[]> {
  const { rows } = await sql<SummaryRun>`
    update session_summaries
    set running = true, requested = false, due_at = null, error = null, task_id = gen_random_uuid()
    where session_id = any(array(
      select session_id from session_summaries join sessions using (session_id)
      where due_at <= now() and not running and indexed_at = updated_at
        and (requested or not exists (
          select from tasks where session_id = sessions.session_id::text and ended_at is null))
      order by requested desc, due_at desc
      limit greatest(0, ${maxRunning} - (select count(*) from session_summaries where running))))
    returning session_id, task_id`.execute(transaction);
  return rows;
}

export async function findRunningSummaries(db: Db): Promise<SummaryRun[]> {
  const { rows } = await sql<SummaryRun>`select session_id, task_id from session_summaries where running`.execute(db);
  return rows;
}

/** Why the runs that are claimed cannot be submitted, which holds up every summary that is due. */
export async function findSubmitError(db: Db): Promise<string | null> {
  const stuck = db.selectFrom('session_summaries').select('error').where('running', '=', true);
  return (await stuck.where('error', 'is not', null).limit(1).executeTakeFirst())?.error ?? null;
}

async function changeIfRunning(db: Db, run: SummaryRun, change: Change): Promise<void> {
  await db
    .updateTable('session_summaries')
    .set(change)
    .where((where) => where.and({ ...run, running: true }))
    .execute();
}

/** Records why the run's task could not be submitted, or with null that it was. */
export function setSubmitError(db: Db, run: SummaryRun, error: string | null): Promise<void> {
  return changeIfRunning(db, run, { error });
}

export function markSummaryFinished(db: Db, run: SummaryRun, outcome: SummaryOutcome): Promise<void> {
  return changeIfRunning(db, run, { ...outcome, running: false });
}
