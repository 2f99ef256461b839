import pMap from 'p-map';
import { describeError } from '../../../lib/errors.js';
import { sleep, withTimeout } from '../../../lib/timing.js';
import type { Deps } from '../../deps.js';
import { indexSession } from './index-session.js';
import {
  findJustChangedSessions,
  findOutdatedImports,
  findSessionsWithUnreadEvents,
  findStaleSessions,
} from './queries.js';

const BATCH_SIZE = 100;
const READER_TIMEOUT_MS = 2000;
const SEARCH_TIMEOUT_MS = 500;

/** A failure is logged and counts as done, so that one bad session holds up neither the others nor a request. */
function tryToIndex(deps: Deps<'db' | 'store' | 'log'>, sessionId: string, signal?: AbortSignal): Promise<boolean> {
  return indexSession(deps, sessionId, signal).catch((error: unknown) => {
    if (!signal?.aborted)
      deps.log.warn({ session_id: sessionId, error: describeError(error) }, 'Could not index a session');
    return true;
  });
}

/** Waits a while for a session's index to be up to date. Indexing that takes longer continues until the signal aborts. */
export async function waitForIndex(
  deps: Deps<'db' | 'store' | 'log'>,
  sessionId: string,
  signal: AbortSignal,
  timeoutMs = READER_TIMEOUT_MS,
): Promise<void> {
  const deadline = Date.now() + timeoutMs;
  const work = async (): Promise<void> => {
    while (!(await tryToIndex(deps, sessionId, signal)) && Date.now() < deadline && !signal.aborted) await sleep(50);
  };
  await withTimeout(timeoutMs, work()).catch(() => undefined);
}

/** Lets a search see a task that has only just ended. */
export async function waitForLatestIndexes(deps: Deps<'db' | 'store' | 'log'>, signal: AbortSignal): Promise<void> {
  const ids = await findJustChangedSessions(deps.db, 10);
  await Promise.all(ids.map((id) => waitForIndex(deps, id, signal, SEARCH_TIMEOUT_MS)));
}

async function indexAll(deps: Deps<'db' | 'store' | 'log'>, ids: string[], signal: AbortSignal): Promise<void> {
  await pMap(ids, async (id) => signal.aborted || tryToIndex(deps, id, signal), { concurrency: 2 });
}

/** Indexes the sessions whose tasks began, ended or were deleted. */
export async function indexStale(deps: Deps<'db' | 'store' | 'log'>, signal: AbortSignal): Promise<void> {
  // Indexing a session notifies this job's topic, which starts the next batch.
  await indexAll(deps, await findStaleSessions(deps.db, BATCH_SIZE), signal);
}

/** Indexes the events of running tasks, and those that arrived after a task's end. */
export async function indexLive(deps: Deps<'db' | 'store' | 'log'>, signal: AbortSignal): Promise<void> {
  await indexAll(deps, await findSessionsWithUnreadEvents(deps.db, 10 * BATCH_SIZE), signal);
}

/** Reads again, a batch at a time, the histories that an earlier release imported. */
export async function indexOutdated(deps: Deps<'db' | 'store' | 'log'>, signal: AbortSignal): Promise<void> {
  await indexAll(deps, await findOutdatedImports(deps.db, BATCH_SIZE), signal);
}
