import { sql, type UpdateObject } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import type { Summary } from '../../contract/api/sessions.js';
import { storable } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db, Tables } from '../../platform/db/schema.js';
import type { SummaryRow } from '../../platform/db/tables/search.js';
import type { Services } from '../services.js';
import { SESSIONS_TOPIC } from '../sessions/store.js';
import { requireSession } from './rows.js';

function statusOf(row: SummaryRow | undefined): Summary['status'] {
  if (row?.running) return row.error ? 'pending' : 'running';
  if (row?.due_at) return 'pending';
  if (row?.error) return 'failed';
  return row?.generated ? 'done' : 'none';
}

export async function readSummary({ db, settings }: Services, sessionId: string): Promise<Summary> {
  const row = await db
    .selectFrom('session_summaries')
    .selectAll()
    .where('session_id', '=', sessionId)
    .executeTakeFirst();
  return {
    text: row?.edited ?? row?.generated ?? null,
    generated: row?.generated ?? null,
    generated_at: row?.generated_at?.toISOString() ?? null,
    edited: row?.edited ?? null,
    edited_at: row?.edited_at?.toISOString() ?? null,
    status: settings.summaryAgent ? statusOf(row) : 'off',
    error: row?.error ?? null,
    task_id: row?.task_id ?? null,
  };
}

async function changeSummary(
  services: Services,
  sessionId: string,
  change: UpdateObject<Tables, 'session_summaries'>,
): Promise<Summary> {
  await services.db.transaction().execute(async (transaction) => {
    const { session_id } = await requireSession(transaction, sessionId, { hold: true });
    await sql`insert into session_summaries (session_id) values (${session_id}) on conflict do nothing`.execute(
      transaction,
    );
    await transaction.updateTable('session_summaries').set(change).where('session_id', '=', session_id).execute();
    await notify(transaction, SESSIONS_TOPIC);
  });
  return readSummary(services, sessionId);
}

/** Null withdraws the edit. */
export function editSummary(services: Services, sessionId: string, text: string | null): Promise<Summary> {
  const change = text === null ? { edited: null, edited_at: null } : { edited: storable(text), edited_at: new Date() };
  return changeSummary(services, sessionId, change);
}

export async function requestSummary(services: Services, sessionId: string): Promise<Summary> {
  await requireSession(services.db, sessionId);
  if (!services.settings.summaryAgent)
    throw new ApiError('not_applicable', "No summariser is configured; set LONGHAUL_SUMMARY_AGENT to an agent's name.");
  // While one is being written, asking again would only pay for the same twice.
  return changeSummary(services, sessionId, {
    due_at: sql`case when running then due_at else now() end`,
    requested: sql`not running`,
    error: null,
  });
}

/** Asks for a summary once for each state of a finished session. A history file counts as finished once it is quiet. */
export async function makeSummaryDue(db: Db, sessionId: string, covers: string): Promise<void> {
  await sql`
    insert into session_summaries as old (session_id, covers, due_at)
    select session_id, ${covers}, greatest(updated_at, last_at + interval '10 minutes')
    from sessions left join session_imports using (session_id) where session_id = ${sessionId}
    on conflict (session_id) do update
    set covers = excluded.covers, due_at = case when old.requested then old.due_at else excluded.due_at end
    where old.covers is distinct from excluded.covers`.execute(db);
}

/** Lets the summary stand for a state that is only a new reading of the same session, which is not worth paying for. */
export async function keepSummary(db: Db, sessionId: string, covers: string): Promise<void> {
  await db.updateTable('session_summaries').set({ covers }).where('session_id', '=', sessionId).execute();
}
