import { sql } from 'kysely';
import type { TaskPage } from '../../contract/api/record.js';
import type { ParsedPageQuery } from '../../contract/api/sessions-requests.js';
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
import type { EntryRow } from '../../platform/db/tables/search.js';
import type { Services } from '../services.js';
import { toTaskRecord } from '../tasks/records.js';
import type { Progress } from './indexing/progress.js';
import { presentSessions } from './present.js';
import { noSession, type SearchedSession } from './rows.js';
import { readSummary } from './summaries.js';

type Row = Omit<EntryRow, 'search_key' | 'stems' | 'at'> & { at: string };

/** One page of a session's entries of these kinds. `beginnings` leaves out those that continue another. */
export async function readEntries(
  db: Db,
  { search_key }: SearchedSession,
  { kinds, beginnings, limit, cursor = 0 }: ParsedPageQuery & { kinds: readonly Row['kind'][]; beginnings?: boolean },
): Promise<{ rows: Row[]; next_cursor: string | null }> {
  const rows = await db
    .selectFrom('session_entries')
    .select(['position', 'at', 'task_id', 'kind', 'tool', 'call_id', 'flagged', 'continues', 'text'])
    .where('search_key', '=', search_key)
    .where('position', '>=', sql<number>`${cursor}::bigint`)
    .where('kind', 'in', kinds)
    .where('continues', 'in', beginnings ? [false] : [false, true])
    .orderBy('position')
    .limit(limit + 1)
    .execute();
  return {
    rows: rows.slice(0, limit).map((row) => ({ ...row, at: row.at.toISOString() })),
    next_cursor: rows[limit]?.position.toString() ?? null,
  };
}

export async function readDetail(services: Services, session: SearchedSession): Promise<SessionDetail> {
  const { db } = services;
  const { session_id, search_key } = session;
  const shown = (await presentSessions(db, [search_key])).get(search_key);
  if (!shown) throw noSession(session_id);
  const totals = await db
    .selectFrom('tasks')
    .select(sql<number | null>`sum(tokens_used)`.as('tokens_used'))
    .select(sql<number | null>`sum(cost_usd)`.as('cost_usd'))
    .where('session_id', '=', session_id)
    .executeTakeFirstOrThrow();
  return { ...shown, ...totals, summary: await readSummary(services, session_id) };
}

export async function readTranscript(db: Db, session: SearchedSession, page: ParsedPageQuery): Promise<TranscriptPage> {
  const { rows, next_cursor } = await readEntries(db, session, { ...page, kinds: ENTRY_KINDS });
  const entries = rows.map(({ position, flagged, ...row }) => ({
    ...row,
    cursor: String(position),
    is_error: flagged,
  }));
  return { entries: entries as TranscriptEntry[], next_cursor };
}

export async function readNotes(db: Db, session: SearchedSession, page: ParsedPageQuery): Promise<NotePage> {
  const { rows, next_cursor } = await readEntries(db, session, { ...page, kinds: ['note'] });
  const notes = rows.map(({ at, task_id, text, flagged }) => ({ at, task_id, text, low_confidence: flagged }));
  return { notes, next_cursor };
}

export async function readCommits(db: Db, session: SearchedSession, page: ParsedPageQuery): Promise<CommitPage> {
  const { rows, next_cursor } = await readEntries(db, session, { ...page, kinds: ['commit'] });
  const commits = rows.map(({ at, task_id, text }) => {
    const [sha = '', ...subject] = text.split(' ');
    return { at, task_id, sha, subject: subject.join(' ') };
  });
  return { commits, next_cursor };
}

export async function readChecklist(db: Db, { search_key }: SearchedSession): Promise<Checklist> {
  const row = await db
    .selectFrom('session_index')
    .select('progress')
    .where('search_key', '=', search_key)
    .executeTakeFirst();
  return (row?.progress as Progress | undefined)?.checklist ?? { items: [], updated_at: null };
}

export async function readTaskPage(
  services: Services,
  { session_id }: SearchedSession,
  { limit, cursor = 0 }: ParsedPageQuery,
): Promise<TaskPage> {
  const rows = await services.db
    .selectFrom('tasks')
    .selectAll()
    .where('session_id', '=', session_id)
    .where('seq', '>=', cursor)
    .orderBy('seq')
    .limit(limit + 1)
    .execute();
  const tasks = [];
  for (const row of rows.slice(0, limit)) tasks.push(await toTaskRecord(services, row));
  return { tasks, next_cursor: rows[limit]?.seq.toString() ?? null };
}
