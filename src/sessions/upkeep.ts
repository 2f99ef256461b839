import { pause } from '../system/timing.js';
import type { Services } from '../tasks/services.js';
import { SESSIONS_TOPIC } from '../tasks/session-rows.js';
import { doChores } from '../tasks/upkeep/chores.js';
import { indexLive, indexOutdated, indexStale } from './indexing/freshness.js';
import { advanceSummaries } from './summariser.js';

/** A burst of endings is taken together, and after its callers have their results. */
const GATHER_MS = 200;

/** Runs in every worker until the signal aborts. */
export function runSessionUpkeep(services: Services, signal: AbortSignal): Promise<void> {
  const afterChanges = (what: string, work: () => Promise<void>): Parameters<typeof doChores>[2][number] => ({
    what,
    topic: SESSIONS_TOPIC,
    work: () => pause(GATHER_MS, signal).then(work),
  });
  return doChores(services, signal, [
    afterChanges('index sessions', () => indexStale(services, signal)),
    { what: 'index running sessions', work: () => indexLive(services, signal) },
    { what: 'read imported histories again', work: () => indexOutdated(services, signal) },
    ...(services.settings.summaryAgent ? [afterChanges('summarise sessions', () => advanceSummaries(services))] : []),
  ]);
}
