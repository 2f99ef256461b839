// A session's labels are its workspace and its summary. Search finds them, but they are no part of the transcript, and
// change without it. So whoever writes them holds the lock on the session's row, and not the lease on its index.
import type { Db } from '../../../platform/db/schema.js';
import type { Label } from '../../../platform/db/tables/search.js';
import { lockSessionIfExists, markSessionLabelled } from '../../sessions/store.js';
import { LABELS } from '../search/index-format.js';
import { replaceLabels } from '../store/search-index.js';
import { textEntries, type Entry } from './entries.js';
import { findLabels, findUnlabelledSessions } from './queries.js';
import { stemEntries, termsOf } from './terms.js';

const BATCH_SIZE = 100;

function labelEntries(label: Label, text: string | null): Entry[] {
  return textEntries({ at: new Date(0).toISOString(), task_id: null }, 'name', text ?? '', { label });
}

/** Does nothing before the session is first indexed, which calls this again. */
export async function indexLabels(transaction: Db, sessionId: string): Promise<void> {
  const labels = await findLabels(transaction, sessionId);
  if (!labels) return;
  const entries = [...labelEntries('workspace', labels.workspace), ...labelEntries('summary', labels.summary)];
  if (entries.map(({ text }) => text).join('') === labels.indexed) return;
  const stems = await stemEntries(transaction, entries);
  const placed = entries.map(({ lead: _lead, ...entry }, index) => ({
    ...entry,
    position: LABELS.firstPosition + index,
    stems: stems[index] ?? '',
  }));
  await replaceLabels(transaction, labels.key, { entries: placed, terms: termsOf(LABELS.segment, placed) });
}

/** Indexes the labels of all the sessions that an earlier release indexed, newest first. */
export async function indexMissingLabels(db: Db, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const sessionIds = await findUnlabelledSessions(db, BATCH_SIZE);
    for (const sessionId of sessionIds) {
      await db.transaction().execute(async (transaction) => {
        await lockSessionIfExists(transaction, sessionId);
        await indexLabels(transaction, sessionId);
        await markSessionLabelled(transaction, sessionId);
      });
    }
    if (sessionIds.length < BATCH_SIZE) return;
  }
}
