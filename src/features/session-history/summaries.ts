import { entityTag, requireMatch } from '../../contract/api/entity-tags.js';
import { ApiError } from '../../contract/api/errors.js';
import type { Summary } from '../../contract/api/sessions.js';
import { sha256 } from '../../lib/hashing.js';
import { storable } from '../../lib/text.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { SummaryRow } from '../../platform/db/tables/search.js';
import type { Deps } from '../deps.js';
import { lockSession, requireSession, SESSIONS_TOPIC } from '../sessions/store.js';
import { indexLabels } from './indexing/labels.js';
import { findSubmitError, findSummary, markSummaryRequested, setEditedSummary } from './store/summaries.js';

function statusOf(row: SummaryRow | undefined): Summary['status'] {
  if (row?.running) return row.error ? 'pending' : 'running';
  if (row?.due_at) return 'pending';
  if (row?.error) return 'failed';
  return row?.generated ? 'done' : 'none';
}

/** Only a person's text counts, since that is all that a save can erase. */
function etagOf(row: SummaryRow | undefined): string {
  return entityTag(sha256(JSON.stringify(row?.edited ?? null)).slice(0, 16));
}

export async function readSummary({ db, settings }: Deps<'db' | 'settings'>, sessionId: string): Promise<Summary> {
  const row = await findSummary(db, sessionId);
  const status = settings.summaryAgent ? statusOf(row) : 'off';
  const isWaitingItsTurn = status === 'pending' && !row?.running;
  return {
    text: row?.edited ?? row?.generated ?? null,
    generated: row?.generated ?? null,
    generated_at: row?.generated_at?.toISOString() ?? null,
    edited: row?.edited ?? null,
    edited_at: row?.edited_at?.toISOString() ?? null,
    status,
    error: isWaitingItsTurn ? await findSubmitError(db) : (row?.error ?? null),
    // A run that cannot be submitted has an id, but no task.
    task_id: row?.running && row.error ? null : (row?.task_id ?? null),
    etag: etagOf(row),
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
export function editSummary(
  deps: Deps<'db' | 'settings'>,
  sessionId: string,
  text: string | null,
  ifMatch: string | undefined,
): Promise<Summary> {
  return changeSummary(deps, sessionId, async (transaction, id) => {
    requireMatch(ifMatch, etagOf(await findSummary(transaction, id)), 'this summary');
    await setEditedSummary(transaction, id, text && storable(text));
    await indexLabels(transaction, id);
  });
}

export async function requestSummary(deps: Deps<'db' | 'settings'>, sessionId: string): Promise<Summary> {
  await requireSession(deps.db, sessionId);
  if (!deps.settings.summaryAgent)
    throw new ApiError('not_applicable', "No summariser is configured; set LONGHAUL_SUMMARY_AGENT to an agent's name.");
  return changeSummary(deps, sessionId, markSummaryRequested);
}
