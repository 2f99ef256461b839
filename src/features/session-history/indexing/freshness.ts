import { sql, type RawBuilder } from 'kysely';
import { describeError } from '../../../lib/errors.js';
import { inParallel, sleep, withTimeout } from '../../../lib/timing.js';
import type { Db } from '../../../platform/db/schema.js';
import type { Services } from '../../services.js';
import { hasOutdatedReading, hasUnreadEvents, indexSession } from './index-session.js';

const BATCH = 100;
const READER_TIMEOUT_MS = 2000;
const SEARCH_TIMEOUT_MS = 500;

type Logged = Pick<Services, 'db' | 'store' | 'log'>;

const isStale = sql`indexed_at is distinct from updated_at`;
const isFree = sql`not exists (
  select from session_index where search_key = sessions.search_key and lease is not null and leased_until > now())`;

/** A short task is indexed once, when it has ended. */
const isDue = sql`(created_at < now() - interval '10 seconds'
  or not exists (select from tasks where session_id = sessions.session_id::text and ended_at is null))`;

async function newest(
  db: Db,
  condition: RawBuilder<unknown>,
  limit: number,
  order: RawBuilder<unknown> = sql`updated_at desc`,
): Promise<string[]> {
  const { rows } = await sql<{ session_id: string }>`
    select session_id from sessions where ${condition} order by ${order} limit ${limit}`.execute(db);
  return rows.map(({ session_id }) => session_id);
}

/** One session that cannot be indexed must not hold up the others, or a reader. */
function tryToIndex(services: Logged, sessionId: string, signal?: AbortSignal): Promise<boolean> {
  return indexSession(services, sessionId, signal).catch((error: unknown) => {
    if (!signal?.aborted)
      services.log.warn({ session_id: sessionId, error: describeError(error) }, 'Could not index a session');
    return true;
  });
}

/** Waits a while for a session's index to be up to date. Work that takes longer goes on until the signal aborts. */
export async function freshen(
  services: Logged,
  sessionId: string,
  signal: AbortSignal,
  timeoutMs = READER_TIMEOUT_MS,
): Promise<void> {
  const deadline = Date.now() + timeoutMs;
  const work = async (): Promise<void> => {
    while (!(await tryToIndex(services, sessionId, signal)) && Date.now() < deadline && !signal.aborted)
      await sleep(50);
  };
  await withTimeout(timeoutMs, work()).catch(() => undefined);
}

/** Lets a search see a task that has only just ended. */
export async function freshenLatest(services: Logged, signal: AbortSignal): Promise<void> {
  const isRecent = sql`${isStale} and updated_at > now() - interval '10 seconds'`;
  const ids = await newest(services.db, isRecent, 10, sql`${isDue} desc, updated_at desc`);
  await Promise.all(ids.map((id) => freshen(services, id, signal, SEARCH_TIMEOUT_MS)));
}

async function indexAll(services: Logged, ids: string[], signal: AbortSignal): Promise<void> {
  await inParallel(ids, 2, async (id) => signal.aborted || tryToIndex(services, id, signal));
}

/** Indexes the sessions whose tasks began, ended or were deleted. */
export async function indexStale(services: Logged, signal: AbortSignal): Promise<void> {
  // Each session that is indexed is announced, which brings the next batch.
  await indexAll(services, await newest(services.db, sql`${isStale} and ${isFree} and ${isDue}`, BATCH), signal);
}

/** Indexes what running agents have said so far, and what stopped ones said after their task's ending. */
export async function indexLive(services: Logged, signal: AbortSignal): Promise<void> {
  const isLive = sql`session_id in (
    select session_id::uuid from tasks join attempts using (task_id) where not cleaned
    union select session_id::uuid from tasks where ended_at > now() - interval '10 minutes')`;
  await indexAll(services, await newest(services.db, sql`${isLive} and ${hasUnreadEvents}`, 10 * BATCH), signal);
}

/** Reads again, a batch at a time, the histories that an earlier release imported. */
export async function indexOutdated(services: Logged, signal: AbortSignal): Promise<void> {
  await indexAll(services, await newest(services.db, sql`${hasOutdatedReading} and ${isFree}`, BATCH), signal);
}
