import type { Db } from '../../../platform/db/schema.js';
import type { ImportRow } from '../../../platform/db/tables/search.js';
import type { Deps } from '../../deps.js';
import { markSessionIndexed, renameSession } from '../../sessions/store.js';
import { READER_VERSION } from '../import/parse.js';
import { findImport, setReaderVersion } from '../store/imports.js';
import { markSummaryCurrent, markSummaryDue } from '../store/summaries.js';
import { attachTags } from '../tags.js';
import { isInternalTask } from './internal-sessions.js';
import { indexLabels } from './labels.js';
import { findIndexStatus, findTasksToIndex, type IndexStatus, type SessionTask } from './queries.js';
import { historyOnlyGrew, loadHistory, readHistory } from './read-history.js';
import { countEvents, readTasks, tasksOnlyGrew } from './read-tasks.js';
import { IndexWriter, LeaseLost } from './writer.js';

/** A session as it was before its content was read. A later change leaves the index stale. */
interface Snapshot extends IndexStatus {
  sessionId: string;
  tasks: SessionTask[];
  imported: ImportRow | undefined;
  isInternal: boolean;
}

function isOutdated({ imported }: Snapshot): boolean {
  return imported !== undefined && imported.reader_version < READER_VERSION;
}

function secondsBetween(start: Date | null | undefined, end: Date | null | undefined): number {
  return start && end ? Math.max(0, end.getTime() - start.getTime()) / 1000 : 0;
}

/** An internal session has no stems or tags in the index, so it must be indexed from the start once it is visible. */
function becomesVisible({ wasInternal, isInternal }: Snapshot): boolean {
  return wasInternal && !isInternal;
}

async function readContent(
  { db, store }: Deps<'db' | 'store'>,
  writer: IndexWriter,
  snapshot: Snapshot,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { tasks, imported } = snapshot;
  if (becomesVisible(snapshot) || !tasksOnlyGrew(tasks, writer.progress)) await writer.clear();
  if (imported && (imported.sha256 !== writer.progress.history?.sha256 || isOutdated(snapshot))) {
    const history = await loadHistory(store, imported);
    await renameSession(db, imported.session_id, history.name);
    if (!historyOnlyGrew(history, writer.progress)) await writer.clear();
    await writer.write(readHistory(history, writer.progress), signal);
  }
  await writer.write(readTasks(db, tasks, writer.progress), signal);
}

async function finish(db: Db, writer: IndexWriter, snapshot: Snapshot): Promise<void> {
  const { sessionId, updatedAt, tasks, imported, isInternal } = snapshot;
  const taggedSeq = becomesVisible(snapshot) ? 0 : writer.row.tagged_seq;
  const lastSeq = tasks.at(-1)?.seq ?? 0;
  const durationSeconds = tasks.reduce(
    (sum, task) => sum + secondsBetween(task.started_at, task.completed_at),
    secondsBetween(imported?.first_at, imported?.last_at),
  );
  await db.transaction().execute(async (transaction) => {
    // The session's row is locked before the index's, in the same order as by a deletion.
    await markSessionIndexed(transaction, sessionId, { updatedAt, durationSeconds, isInternal });
    await writer.release(transaction, {
      progress: JSON.stringify(writer.progress),
      event_count: countEvents(tasks),
      tagged_seq: Math.max(taggedSeq, lastSeq),
    });
    if (isOutdated(snapshot)) await setReaderVersion(transaction, sessionId, READER_VERSION);
    if (isInternal) return;
    await indexLabels(transaction, sessionId);
    const tags = tasks.flatMap((task) => (task.seq > taggedSeq ? task.tags : []));
    await attachTags(transaction, sessionId, tags);
    if (writer.row.message_count === 0 || tasks.some(({ ended_at }) => !ended_at)) return;
    const covers = `${writer.progress.history?.digest ?? ''}/${lastSeq}`;
    // Parsing the same file in a new way is not worth the cost of a new summary.
    if (isOutdated(snapshot) && snapshot.isUnchanged) await markSummaryCurrent(transaction, sessionId, covers);
    await markSummaryDue(transaction, sessionId, covers);
  });
}

async function readSnapshot(db: Db, sessionId: string, status: IndexStatus): Promise<Snapshot> {
  const tasks = await findTasksToIndex(db, sessionId);
  const imported = status.hasImport ? await findImport(db, sessionId) : undefined;
  const isInternal = !imported && tasks[0] !== undefined && (await isInternalTask(db, tasks[0], status));
  return { ...status, sessionId, tasks, imported, isInternal };
}

/** Whether a newer import has replaced the session's stored file, which may have deleted the copy being read. */
async function copyWasReplaced(db: Db, snapshot: Snapshot | undefined): Promise<boolean> {
  if (!snapshot?.imported) return false;
  const current = await findImport(db, snapshot.sessionId);
  return current !== undefined && current.object_key !== snapshot.imported.object_key;
}

/**
 * Brings a session's transcript and its part of the search index up to date.
 * Returns false if another process is indexing the session, or has replaced its file.
 * After a failure the lease is left to expire, which delays the next try.
 */
export async function indexSession(
  deps: Deps<'db' | 'store'>,
  sessionId: string,
  signal?: AbortSignal,
): Promise<boolean> {
  const { db } = deps;
  const status = await findIndexStatus(db, sessionId);
  if (!status) return true;
  const writer = await IndexWriter.claim(db, status.key);
  if (!writer) return false;
  let snapshot: Snapshot | undefined;
  try {
    snapshot = await readSnapshot(db, sessionId, status);
    writer.searchable = !snapshot.isInternal;
    await readContent(deps, writer, snapshot, signal);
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
