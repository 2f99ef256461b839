import { ApiError } from '../../contract/api/errors.js';
import type { Summary } from '../../contract/api/sessions.js';
import { storable } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { SummaryRow } from '../../platform/db/tables/search.js';
import type { Deps } from '../deps.js';
import { lockSession, requireSession, SESSIONS_TOPIC } from '../sessions/store.js';
import { findSummary, markSummaryRequested, setEditedSummary } from './store/summaries.js';

function statusOf(row: SummaryRow | undefined): Summary['status'] {
  if (row?.running) return row.error ? 'pending' : 'running';
  if (row?.due_at) return 'pending';
  if (row?.error) return 'failed';
  return row?.generated ? 'done' : 'none';
}

export async function readSummary({ db, settings }: Deps<'db' | 'settings'>, sessionId: string): Promise<Summary> {
  const row = await findSummary(db, sessionId);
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
  deps: Deps<'db' | 'settings'>,
  sessionId: string,
  change: (transaction: Db, sessionId: string) => Promise<void>,
): Promise<Summary> {
  await deps.db.transaction().execute(async (transaction) => {
    const { session_id } = await lockSession(transaction, sessionId);
    await change(transaction, session_id);
    await notify(transaction, SESSIONS_TOPIC);
  });
  return readSummary(deps, sessionId);
}

/** A `text` of null removes the edit. */
export function editSummary(deps: Deps<'db' | 'settings'>, sessionId: string, text: string | null): Promise<Summary> {
  return changeSummary(deps, sessionId, (db, id) => setEditedSummary(db, id, text && storable(text)));
}

export async function requestSummary(deps: Deps<'db' | 'settings'>, sessionId: string): Promise<Summary> {
  await requireSession(deps.db, sessionId);
  if (!deps.settings.summaryAgent)
    throw new ApiError('not_applicable', "No summariser is configured; set LONGHAUL_SUMMARY_AGENT to an agent's name.");
  return changeSummary(deps, sessionId, markSummaryRequested);
}
