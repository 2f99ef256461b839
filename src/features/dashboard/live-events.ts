import { sql } from 'kysely';
import { LIVE_TOPICS, type LiveEvent } from '../../contract/api/dashboard.js';
import { isEnded } from '../../contract/api/statuses.js';
import { isUuid } from '../../lib/text.js';
import { sleep } from '../../lib/timing.js';
import type { Db } from '../../platform/db/schema.js';
import type { Services } from '../services.js';

/** News is gathered for this long, so that a busy installation costs a listener one query each time. */
const GATHER_MS = 150;
/** News is lost while a process is cut off from the database, so listeners are told to look again now and then. */
const SYNC_MS = 15_000;
const MAX_TOPICS = 1000;

/** What one listener was last told of each unended task. */
type Told = Map<string, { record: string; eventCount: number }>;

/** A task is announced for each piece of its log too; only what changed its record or its events is passed on. */
async function* taskNews(db: Db, taskIds: string[], told: Told): AsyncGenerator<LiveEvent> {
  if (taskIds.length === 0) return;
  const rows = await db
    .selectFrom('tasks')
    .select(['task_id', 'event_count', 'status', 'reason', 'attempt', 'message', 'tokens_used', 'cost_usd'])
    .select(sql<string | null>`md5(question::text)`.as('question'))
    .where('task_id', 'in', taskIds)
    .execute();
  const deleted = new Set(taskIds);
  for (const { task_id, event_count, ...state } of rows) {
    deleted.delete(task_id);
    const { status, reason, question } = state;
    const before = told.get(task_id);
    const record = JSON.stringify(state);
    if (isEnded(status)) told.delete(task_id);
    else told.set(task_id, { record, eventCount: event_count });
    if (event_count > (before?.eventCount ?? 0)) yield { type: 'output', task_id, event_count };
    if (record !== before?.record) yield { type: 'task', task_id, status, reason, needs_input: question !== null };
  }
  for (const task_id of deleted) yield { type: 'task', task_id, status: null, reason: null, needs_input: false };
}

/** The changes that any process makes, until the signal aborts or `mayListen` says no. */
export async function* liveEvents(
  { db, changes }: Pick<Services, 'db' | 'changes'>,
  { signal, mayListen }: { signal: AbortSignal; mayListen: () => Promise<boolean> },
): AsyncGenerator<LiveEvent> {
  const heard = new Set<string>();
  const told: Told = new Map();
  let syncAt = 0;
  changes.onAny((topic) => (heard.size < MAX_TOPICS ? heard.add(topic) : (syncAt = 0)), signal);
  for (; !signal.aborted; await sleep(GATHER_MS, signal)) {
    if (performance.now() >= syncAt) {
      syncAt = performance.now() + SYNC_MS;
      if (!(await mayListen())) return;
      if (told.size > 10 * MAX_TOPICS) told.clear();
      yield { type: 'sync' };
    }
    const topics = [...heard];
    heard.clear();
    yield* taskNews(db, topics.filter(isUuid), told);
    for (const topic of LIVE_TOPICS) if (topics.includes(topic)) yield { type: 'changed', topic };
  }
}
