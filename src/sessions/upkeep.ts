import { describeError } from '../contract/errors.js';
import { pause } from '../system/timing.js';
import type { Services } from '../tasks/services.js';
import { SESSIONS_TOPIC } from '../tasks/session-rows.js';
import { indexLive, indexStale } from './indexing/freshness.js';
import { advanceSummaries } from './summariser.js';

/** A burst of endings is taken together. */
const GATHER_MS = 200;

/** Runs in every worker until the signal aborts. */
export async function runSessionUpkeep(services: Services, signal: AbortSignal): Promise<void> {
  const { changes, log, settings } = services;
  const sweepMs = settings.sweepSeconds * 1000;
  const attempt = (what: string, work: () => Promise<unknown>): Promise<unknown> =>
    work().catch((error: unknown) => {
      if (!signal.aborted) log.warn({ error: describeError(error) }, `Could not ${what}`);
    });

  const followEndings = async (): Promise<void> => {
    for await (const _ of changes.of(SESSIONS_TOPIC, signal, sweepMs)) {
      for (let more: unknown = true; more === true && !signal.aborted;) {
        more = await attempt('index sessions', () => indexStale(services, signal));
        if (settings.summaryAgent) await attempt('summarise sessions', () => advanceSummaries(services));
        await pause(GATHER_MS, signal);
      }
    }
  };
  const followAgents = async (): Promise<void> => {
    while (!signal.aborted) {
      await attempt('index running sessions', () => indexLive(services, signal));
      await pause(sweepMs, signal);
    }
  };
  await Promise.all([followEndings(), followAgents()]);
}
