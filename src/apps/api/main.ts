import { Recovery } from '../../features/recovery/recovery.js';
import { claimTaskQueue } from '../../features/tasks/task-queue.js';
import { readHealthGauges } from '../../features/workers/health.js';
import { untilAborted } from '../wiring/lifetime.js';
import { runProduction } from '../wiring/production.js';
import { startApi } from './server.js';

export async function runApi(): Promise<void> {
  if (!process.env.LONGHAUL_API_KEY?.trim()) throw new Error('Set LONGHAUL_API_KEY: the API always needs a key.');
  await runProduction(async ({ deps, stop, metrics, withDatabase }) => {
    metrics?.sources.push(() => readHealthGauges(deps));
    await withDatabase(() => claimTaskQueue(deps));
    // An agent gives up if the API does not know its task, so this comes before the API listens.
    await withDatabase(() => new Recovery(deps).catchUpAtStart());
    const api = await withDatabase(() => startApi(deps));
    deps.log.info({ host: deps.settings.host, port: deps.settings.port }, 'The API is listening');
    await untilAborted(stop);
    await api.stop();
  });
}
