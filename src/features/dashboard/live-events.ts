import { LIVE_TOPICS, type LiveEvent } from '../../contract/api/dashboard.js';
import { isEnded } from '../../contract/api/statuses.js';
import { stringifyExact } from '../../lib/exact-json.js';
import { isUuid } from '../../lib/text.js';
import { sleep } from '../../lib/timing.js';
import type { Db } from '../../platform/db/schema.js';
import type { Deps } from '../deps.js';
import { listTaskStates } from './queries.js';

/** Notifications are batched for this long, so that each batch costs a listener one query however busy it is. */
const BATCH_INTERVAL_MS = 150;
/** Notifications are lost while the database is out of reach, so listeners get a `sync` event this often. */
const SYNC_INTERVAL_MS = 15_000;
/** The same, while no notifications arrive at all. */
const POLL_INTERVAL_MS = 2000;
const MAX_TOPICS = 1000;

/** The state of each active task, as it was last sent to one listener. */
type SentStates = Map<string, { record: string; eventCount: number }>;

/** Each log chunk also notifies its task's topic, so this yields only changes to the record or the events. */
async function* taskChanges(db: Db, taskIds: string[], sent: SentStates): AsyncGenerator<LiveEvent> {
  if (taskIds.length === 0) return;
  const rows = await listTaskStates(db, taskIds);
  const deleted = new Set(taskIds);
  for (const { task_id, event_count, ...state } of rows) {
    deleted.delete(task_id);
    const { status, reason, question_hash } = state;
    const before = sent.get(task_id);
    const record = stringifyExact(state);
    if (isEnded(status)) sent.delete(task_id);
    else sent.set(task_id, { record, eventCount: event_count });
    if (event_count > (before?.eventCount ?? 0)) yield { type: 'output', task_id, event_count };
    if (record !== before?.record) yield { type: 'task', task_id, status, reason, needs_input: question_hash !== null };
  }
  for (const task_id of deleted) yield { type: 'task', task_id, status: null, reason: null, needs_input: false };
}

/** Yields the changes that any process makes, until the signal aborts or the listener's key is revoked. */
export async function* liveEvents(
  { db, changes }: Deps<'db' | 'changes'>,
  { signal, isAuthorized }: { signal: AbortSignal; isAuthorized: () => Promise<boolean> },
): AsyncGenerator<LiveEvent> {
  const pendingTopics = new Set<string>();
  const sent: SentStates = new Map();
  let syncAt = 0;
  changes.onAny((topic) => (pendingTopics.size < MAX_TOPICS ? pendingTopics.add(topic) : (syncAt = 0)), signal);
  for (; !signal.aborted; await sleep(BATCH_INTERVAL_MS, signal)) {
    if (performance.now() >= syncAt) {
      syncAt = performance.now() + (changes.problem ? POLL_INTERVAL_MS : SYNC_INTERVAL_MS);
      if (!(await isAuthorized())) return;
      if (sent.size > 10 * MAX_TOPICS) sent.clear();
      yield { type: 'sync' };
    }
    const topics = [...pendingTopics];
    pendingTopics.clear();
    yield* taskChanges(db, topics.filter(isUuid), sent);
    for (const topic of LIVE_TOPICS) if (topics.includes(topic)) yield { type: 'changed', topic };
  }
}
