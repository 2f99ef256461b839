import pMap from 'p-map';
import { describeError } from '../../../lib/errors.js';
import { sleep, withTimeout } from '../../../lib/timing.js';
import type { Services } from '../../services.js';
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

type IndexerServices = Pick<Services, 'db' | 'store' | 'log'>;

/** A failure is logged and counts as done, so that one bad session holds up neither the others nor a request. */
function tryToIndex(services: IndexerServices, sessionId: string, signal?: AbortSignal): Promise<boolean> {
  return indexSession(services, sessionId, signal).catch((error: unknown) => {
    if (!signal?.aborted)
      services.log.warn({ session_id: sessionId, error: describeError(error) }, 'Could not index a session');
    return true;
  });
}

/** Waits a while for a session's index to be up to date. Indexing that takes longer continues until the signal aborts. */
export async function freshen(
  services: IndexerServices,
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
export async function freshenLatest(services: IndexerServices, signal: AbortSignal): Promise<void> {
  const ids = await findJustChangedSessions(services.db, 10);
  await Promise.all(ids.map((id) => freshen(services, id, signal, SEARCH_TIMEOUT_MS)));
}

async function indexAll(services: IndexerServices, ids: string[], signal: AbortSignal): Promise<void> {
  await pMap(ids, async (id) => signal.aborted || tryToIndex(services, id, signal), { concurrency: 2 });
}

/** Indexes the sessions whose tasks began, ended or were deleted. */
export async function indexStale(services: IndexerServices, signal: AbortSignal): Promise<void> {
  // Indexing a session notifies this job's topic, which starts the next batch.
  await indexAll(services, await findStaleSessions(services.db, BATCH_SIZE), signal);
}

/** Indexes the events of running tasks, and those that arrived after a task's end. */
export async function indexLive(services: IndexerServices, signal: AbortSignal): Promise<void> {
  await indexAll(services, await findSessionsWithUnreadEvents(services.db, 10 * BATCH_SIZE), signal);
}

/** Reads again, a batch at a time, the histories that an earlier release imported. */
export async function indexOutdated(services: IndexerServices, signal: AbortSignal): Promise<void> {
  await indexAll(services, await findOutdatedImports(services.db, BATCH_SIZE), signal);
}
