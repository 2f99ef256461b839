import type { TaskPage } from '../../contract/api/record.js';
import type { ParsedPageQuery, ParsedTranscriptQuery } from '../../contract/api/sessions-requests.js';
import {
  ENTRY_KINDS,
  type Checklist,
  type CommitPage,
  type NotePage,
  type SessionDetail,
  type TranscriptEntry,
  type TranscriptPage,
} from '../../contract/api/sessions.js';
import type { Db } from '../../platform/db/schema.js';
import type { SessionRow } from '../../platform/db/tables/sessions.js';
import type { Deps } from '../deps.js';
import { noSession } from '../sessions/store.js';
import { toTaskRecord } from '../tasks/records.js';
import { listSessionTasks, sumSessionUsage } from '../tasks/store/reads.js';
import type { Progress } from './indexing/progress.js';
import { loadSessions } from './load-sessions.js';
import { findIndexProgress, findTranscriptRows, type EntryFilter, type TranscriptRow } from './queries.js';
import { readSummary } from './summaries.js';
import { fitToSteps } from './whole-steps.js';

type Row = Omit<TranscriptRow, 'at'> & { at: string };

/** One page of a session's entries. */
export async function readEntries(
  db: Db,
  { search_key }: SessionRow,
  { kinds, firstPiecesOnly, limit, cursor = 0 }: ParsedPageQuery & EntryFilter,
): Promise<{ rows: Row[]; next_cursor: string | null }> {
  const rows = await findTranscriptRows(db, search_key, { kinds, firstPiecesOnly, from: cursor, limit: limit + 1 });
  return {
    rows: rows.slice(0, limit).map((row) => ({ ...row, at: row.at.toISOString() })),
    next_cursor: rows[limit]?.position.toString() ?? null,
  };
}

function conversationOf({ transcript_key, needs_recap, forget_after_seq }: SessionRow): SessionDetail['conversation'] {
  if (needs_recap || forget_after_seq !== null) return 'recap';
  return transcript_key ? 'whole' : 'none';
}

export async function readDetail(deps: Deps<'db' | 'settings'>, session: SessionRow): Promise<SessionDetail> {
  const { db } = deps;
  const { session_id, search_key } = session;
  const overview = (await loadSessions(db, [search_key])).get(search_key);
  if (!overview) throw noSession(session_id);
  const totals = await sumSessionUsage(db, session_id);
  return {
    ...overview,
    ...totals,
    has_files: session.workspace_key !== null,
    conversation: conversationOf(session),
    summary: await readSummary(deps, session_id),
  };
}

export async function readTranscript(
  db: Db,
  session: SessionRow,
  query: ParsedTranscriptQuery,
): Promise<TranscriptPage> {
  const fitted = query.whole_steps ? await fitToSteps(db, session.search_key, query) : undefined;
  const { rows, next_cursor } = await readEntries(db, session, { ...(fitted ?? query), kinds: ENTRY_KINDS });
  const entries = rows.map(({ position, flagged, ...row }) => ({
    ...row,
    cursor: String(position),
    is_error: flagged,
  }));
  return { entries: entries as TranscriptEntry[], next_cursor, previous_cursor: fitted?.previous_cursor };
}

export async function readNotes(db: Db, session: SessionRow, page: ParsedPageQuery): Promise<NotePage> {
  const { rows, next_cursor } = await readEntries(db, session, { ...page, kinds: ['note'] });
  const notes = rows.map(({ at, task_id, text, flagged }) => ({ at, task_id, text, low_confidence: flagged }));
  return { notes, next_cursor };
}

export async function readCommits(db: Db, session: SessionRow, page: ParsedPageQuery): Promise<CommitPage> {
  const { rows, next_cursor } = await readEntries(db, session, { ...page, kinds: ['commit'] });
  const commits = rows.map(({ at, task_id, text }) => {
    const [sha = '', ...subject] = text.split(' ');
    return { at, task_id, sha, subject: subject.join(' ') };
  });
  return { commits, next_cursor };
}

export async function readChecklist(db: Db, { search_key }: SessionRow): Promise<Checklist> {
  const progress = (await findIndexProgress(db, search_key)) as Progress | undefined;
  return progress?.checklist ?? { items: [], updated_at: null };
}

export async function readTaskPage(
  deps: Deps<'db' | 'temporal' | 'settings'>,
  { session_id }: SessionRow,
  { limit, cursor = 0 }: ParsedPageQuery,
): Promise<TaskPage> {
  const rows = await listSessionTasks(deps.db, session_id, { fromSeq: cursor, limit: limit + 1 });
  const tasks = [];
  for (const row of rows.slice(0, limit)) tasks.push(await toTaskRecord(deps, row));
  return { tasks, next_cursor: rows[limit]?.seq.toString() ?? null };
}
