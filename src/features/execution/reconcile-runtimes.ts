import type { Observation } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { inParallel } from '../../lib/timing.js';
import type { RuntimeType } from '../../platform/config/settings.js';
import { attemptName, type ObservedAttempt, type Runtime } from '../../platform/runtimes/runtime.js';
import { findAttempt } from '../attempts/store.js';
import type { WorkerServices } from '../services.js';
import { assignWarmPod } from '../warm-pools/claim.js';
import { locateAttempt } from '../warm-pools/locate.js';
import { findWarmPod } from '../warm-pools/store.js';
import type { Observer } from './observer.js';

const VANISHED: Observation = {
  state: 'ended',
  ending: { reason: 'agent_lost', error: 'The agent vanished: its pod or its folder is gone.' },
};

/** A launch that outlived its activity can create a pod after the clean-up. */
async function removeIfOrphan(services: WorkerServices, runtime: Runtime, sighting: ObservedAttempt): Promise<void> {
  const row = await findAttempt(services.db, sighting);
  if (row && (!row.cleaned || sighting.isLeaving)) return;
  // One that cannot be removed must not hold up the rest of the sweep.
  await runtime.remove(sighting, { stopped: false }).catch((error: unknown) => {
    services.log.warn({ task_id: sighting.taskId, error: describeError(error) }, 'Could not remove a stray agent');
  });
}

/** Reports or repairs each difference between the runtimes and the records. Returns the number of open attempts. */
export async function reconcileRuntimes(
  services: WorkerServices,
  reporter: Observer,
  onHealth: (error: string | null) => void,
): Promise<number> {
  const remembered = reporter.names();
  // Records are read before the runtimes, so an attempt that is launched here and missing there is really gone.
  const rows = await services.db
    .selectFrom('attempts')
    .innerJoin('tasks', 'tasks.task_id', 'attempts.task_id')
    .select(['attempts.task_id as taskId', 'attempts.attempt', 'attempts.completed_at', 'launched', 'spec'])
    .where('cleaned', '=', false)
    .execute();
  const open = new Map(rows.map((row) => [attemptName(row), row]));
  const seen = new Set<string>();

  for (const [type, runtime] of Object.entries(services.runtimes) as [RuntimeType, Runtime][]) {
    const sightings = await runtime.list().catch((error: unknown) => {
      onHealth(`The ${type} runtime cannot be listed: ${describeError(error)}`);
      throw error;
    });
    await inParallel(sightings, 10, async (sighting) => {
      const name = attemptName(sighting);
      seen.add(name);
      if (!open.has(name)) return removeIfOrphan(services, runtime, sighting);
      if (!sighting.usesRunner && sighting.observation.state === 'running') reporter.followers.ensure(sighting);
      await runtime.tightenDeadline?.(sighting);
      await reporter.report(sighting);
    });
    const missing = rows.filter(
      (row) => row.spec?.runtime === type && row.launched && !row.completed_at && !seen.has(attemptName(row)),
    );
    await inParallel(missing, 10, async ({ spec, ...ref }) => {
      if (!spec) return;
      const { place } = await locateAttempt(services, spec, ref);
      if (place.warmPod)
        await assignWarmPod(services, runtime, { ...spec, ...place }, await findWarmPod(services.db, ref));
      // Its namespace may no longer be among those that are listed, or a warm pod may lack its labels.
      const observation = (await runtime.inspect(place)) ?? VANISHED;
      await reporter.report({ ...place, usesRunner: spec.runnerType !== undefined, observation, version: '' });
    });
  }
  onHealth(null);
  for (const name of remembered) if (!seen.has(name) && !open.has(name)) reporter.forget(name);
  return open.size;
}
