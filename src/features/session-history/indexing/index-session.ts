import { sql } from 'kysely';
import { SUMMARISER } from '../../../contract/api/api-keys.js';
import { CHECK_TAG } from '../../../contract/workflow/trigger-names.js';
import { notify } from '../../../platform/db/database.js';
import type { Db } from '../../../platform/db/schema.js';
import type { ImportRow } from '../../../platform/db/tables/search.js';
import type { Services } from '../../services.js';
import { SESSIONS_TOPIC } from '../../sessions/store.js';
import { READER_VERSION } from '../import/parse.js';
import { keepSummary, makeSummaryDue } from '../summaries.js';
import { attachTags } from '../tags.js';
import { historyOnlyGrew, loadHistory, readHistory } from './read-history.js';
import { countEvents, readTasks, tasksOf, tasksOnlyGrew, type SessionTask } from './read-tasks.js';
import { IndexWriter, LeaseLost } from './writer.js';

export type IndexServices = Pick<Services, 'db' | 'store'>;

/** A session as it was before its content was read. A change after that leaves it stale. */
interface Snapshot {
  sessionId: string;
  /** As text, which keeps the microseconds. */
  updatedAt: string;
  /** Whether nothing has happened in it since it was last indexed. */
  isUnchanged: boolean;
  tasks: SessionTask[];
  imported: ImportRow | undefined;
}

/** A condition on `sessions`: its tasks have events that the index has not seen. */
export const hasUnreadEvents = sql<boolean>`
  (select event_count from session_index where search_key = sessions.search_key)
    <> (select coalesce(sum(event_count), 0) from tasks where session_id = sessions.session_id::text)`;

/** A condition on `sessions`: its history file was indexed by a release that read it differently. */
export const hasOutdatedReading = sql<boolean>`
  exists (select from session_imports where session_id = sessions.session_id and reader_version < ${READER_VERSION})`;

function isOutdated({ imported }: Snapshot): boolean {
  return imported !== undefined && imported.reader_version < READER_VERSION;
}

function secondsBetween(start: Date | null | undefined, end: Date | null | undefined): number {
  return start && end ? Math.max(0, end.getTime() - start.getTime()) / 1000 : 0;
}

function isInternal({ tasks: [first], imported }: Snapshot): boolean {
  return !imported && first !== undefined && (first.created_by === SUMMARISER || first.tags.includes(CHECK_TAG));
}

async function readContent(
  { db, store }: IndexServices,
  writer: IndexWriter,
  snapshot: Snapshot,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { tasks, imported } = snapshot;
  if (!tasksOnlyGrew(tasks, writer.progress)) await writer.clear();
  if (imported && (imported.sha256 !== writer.progress.history?.sha256 || isOutdated(snapshot))) {
    const history = await loadHistory(store, imported);
    await sql`
      update sessions set name = ${history.name}
      where session_id = ${imported.session_id} and name <> ${history.name}`.execute(db);
    if (!historyOnlyGrew(history, writer.progress)) await writer.clear();
    await writer.write(readHistory(history, writer.progress), signal);
  }
  await writer.write(readTasks(db, tasks, writer.progress), signal);
}

async function finish(db: Db, writer: IndexWriter, snapshot: Snapshot): Promise<void> {
  const { sessionId, updatedAt, tasks, imported } = snapshot;
  const { tagged_seq, message_count } = writer.row;
  const lastSeq = tasks.at(-1)?.seq ?? 0;
  const duration = tasks.reduce(
    (sum, task) => sum + secondsBetween(task.started_at, task.completed_at),
    secondsBetween(imported?.first_at, imported?.last_at),
  );
  await db.transaction().execute(async (transaction) => {
    // The session's row is locked before the index's, as a deletion does it.
    await sql`
      update sessions set indexed_at = ${updatedAt}::text::timestamptz, duration_seconds = ${duration},
        is_internal = ${isInternal(snapshot)}
      where session_id = ${sessionId}`.execute(transaction);
    await writer.release(transaction, {
      progress: JSON.stringify(writer.progress),
      event_count: countEvents(tasks),
      tagged_seq: Math.max(tagged_seq, lastSeq),
    });
    if (isOutdated(snapshot))
      await sql`update session_imports set reader_version = ${READER_VERSION} where session_id = ${sessionId}`.execute(
        transaction,
      );
    await notify(transaction, SESSIONS_TOPIC);
    if (isInternal(snapshot)) return;
    const tags = tasks.flatMap((task) => (task.seq > tagged_seq ? task.tags : []));
    await attachTags(transaction, sessionId, tags);
    if (message_count === 0 || tasks.some(({ ended_at }) => !ended_at)) return;
    const covers = `${writer.progress.history?.digest ?? ''}/${lastSeq}`;
    if (isOutdated(snapshot) && snapshot.isUnchanged) await keepSummary(transaction, sessionId, covers);
    await makeSummaryDue(transaction, sessionId, covers);
  });
}

async function takeSnapshot(db: Db, sessionId: string): Promise<Snapshot> {
  const session = await db
    .selectFrom('sessions')
    .select(sql<string>`updated_at::text`.as('updatedAt'))
    .select(sql<boolean>`indexed_at is not distinct from updated_at`.as('isUnchanged'))
    .where('session_id', '=', sessionId)
    .executeTakeFirst();
  if (!session) throw new LeaseLost();
  const imports = db.selectFrom('session_imports').selectAll().where('session_id', '=', sessionId);
  return { sessionId, ...session, tasks: await tasksOf(db, sessionId), imported: await imports.executeTakeFirst() };
}

/** A newer import removes the copy that was being read. */
async function copyWasReplaced(db: Db, snapshot: Snapshot | undefined): Promise<boolean> {
  if (!snapshot?.imported) return false;
  const newer = db
    .selectFrom('session_imports')
    .select('object_key')
    .where('session_id', '=', snapshot.sessionId)
    .where('object_key', '<>', snapshot.imported.object_key);
  return Boolean(await newer.executeTakeFirst());
}

/**
 * Brings a session's transcript and its part of the search index up to date. Returns false if another caller is at it,
 * or has replaced its file. After a failure the lease is left to run out, which spaces the tries.
 */
export async function indexSession(services: IndexServices, sessionId: string, signal?: AbortSignal): Promise<boolean> {
  const { db } = services;
  const { rows } = await sql<{ search_key: number }>`
    select search_key from sessions
    where session_id = ${sessionId}
      and (indexed_at is distinct from updated_at or ${hasUnreadEvents} or ${hasOutdatedReading})`.execute(db);
  if (!rows[0]) return true;
  const writer = await IndexWriter.claim(db, rows[0].search_key);
  if (!writer) return false;
  let snapshot: Snapshot | undefined;
  try {
    snapshot = await takeSnapshot(db, sessionId);
    writer.searchable = !isInternal(snapshot);
    await readContent(services, writer, snapshot, signal);
    await finish(db, writer, snapshot);
    return true;
  } catch (error) {
    if (error instanceof LeaseLost) return false;
    const wasReplaced = await copyWasReplaced(db, snapshot);
    if (wasReplaced || signal?.aborted) await writer.release(db);
    if (wasReplaced) return false;
    throw error;
  }
}
