import type { AttemptRef, Observation } from '../../contract/workflow/progress.js';
import { runBatch } from '../../lib/batches.js';
import { describeError } from '../../lib/errors.js';
import type { RuntimeType } from '../../platform/config/settings.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { attemptName, type ObservedAttempt, type Runtime } from '../../platform/runtimes/runtime.js';
import { isClosed } from '../attempts/phases.js';
import { findAttempt } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { recoverRun, type RecoveryDeps } from '../recovery/recover-run.js';
import type { Recovery } from '../recovery/recovery.js';
import { runtimeTimeoutOf, specOf } from '../tasks/spec.js';
import { findTask } from '../tasks/store/reads.js';
import { assignWarmPod } from '../warm-pools/claim.js';
import { locateAttempt } from '../warm-pools/locate.js';
import { findWarmPod } from '../warm-pools/store.js';
import type { Observer } from './observer.js';
import { listAllUncleanedAttempts } from './queries.js';

const CONCURRENCY = 10;

const VANISHED: Observation = {
  state: 'ended',
  ending: { reason: 'agent_lost', error: 'The agent vanished: its pod or its folder is gone.' },
};

async function recoverTask(deps: RecoveryDeps, taskId: string): Promise<void> {
  const task = await findTask(deps.db, taskId);
  if (task) await recoverRun(deps, task, { isOpen: true });
}

/** An agent without a record may belong to a task that a restore has lost or set back. */
async function findOrRecoverAttempt(
  deps: RecoveryDeps,
  recovery: Recovery,
  ref: AttemptRef,
): Promise<AttemptRow | undefined> {
  const row = await findAttempt(deps.db, ref);
  if (row) return row;
  await recovery.catchUp();
  await recoverTask(deps, ref.taskId);
  return findAttempt(deps.db, ref);
}

/** A launch that outlives its activity can create a pod after the clean-up. */
async function removeIfOrphan(
  deps: RecoveryDeps,
  recovery: Recovery,
  runtime: Runtime,
  observed: ObservedAttempt,
): Promise<void> {
  const row = await findOrRecoverAttempt(deps, recovery, observed);
  if (row && (!row.cleaned || observed.isBeingDeleted)) return;
  // An orphan that cannot be removed must not keep the other attempts from being reconciled.
  await runtime.remove(observed, { wasStopCalled: false }).catch((error: unknown) => {
    deps.log.warn({ task_id: observed.taskId, error: describeError(error) }, 'Could not remove an orphaned agent');
  });
}

/**
 * Looks up an attempt that its runtime did not list. It may still exist: its namespace may have been dropped from the
 * listed ones, or its warm pod may not have its labels yet.
 */
async function observeUnlisted(
  deps: Deps<'db' | 'runtimes' | 'log'>,
  spec: TaskSpec,
  ref: AttemptRef,
): Promise<ObservedAttempt> {
  const { runtime, place } = await locateAttempt(deps, spec, ref);
  const attempt = { ...spec, ...place, timeoutSeconds: runtimeTimeoutOf(spec) };
  if (place.warmPod) await assignWarmPod(deps, runtime, attempt, await findWarmPod(deps.db, ref));
  const observation = (await runtime.inspect(place)) ?? VANISHED;
  return { ...place, usesRunner: spec.runnerType !== undefined, observation, version: '' };
}

/** Reports or repairs each difference between the runtimes and the records. Returns the number of uncleaned attempts. */
export async function reconcileRuntimes(
  deps: RecoveryDeps & Deps<'runtimes'>,
  { observer, recovery }: { observer: Observer; recovery: Recovery },
  onHealth: (error: string | null) => void,
): Promise<number> {
  const remembered = observer.names();
  // The records are read before the runtimes, so an attempt that is recorded as launched but not found is really gone.
  const rows = await listAllUncleanedAttempts(deps.db);
  const recorded = new Set(rows.map(attemptName));
  const listed = new Set<string>();

  for (const [type, runtime] of Object.entries(deps.runtimes) as [RuntimeType, Runtime][]) {
    const observedAttempts = await runtime.list().catch((error: unknown) => {
      onHealth(`The ${type} runtime cannot be listed: ${describeError(error)}`);
      throw error;
    });
    await runBatch(observedAttempts, CONCURRENCY, async (observed) => {
      const name = attemptName(observed);
      listed.add(name);
      if (!recorded.has(name)) return removeIfOrphan(deps, recovery, runtime, observed);
      if (!observed.usesRunner && observed.observation.state === 'running') observer.followers.ensure(observed);
      await runtime.tightenDeadline?.(observed);
      await observer.report(observed);
    });

    const unlisted = rows.filter(
      (row) => row.spec?.runtime === type && row.launched && !isClosed(row) && !listed.has(attemptName(row)),
    );
    await runBatch(unlisted, CONCURRENCY, async (row) => {
      const observed = await observeUnlisted(deps, specOf(row), row);
      await observer.report(observed);
      // A workflow ignores the loss of an attempt that it has parked, which a restored database may not know of.
      if (observed.observation === VANISHED) await recoverTask(deps, row.taskId);
    });
  }
  onHealth(null);
  for (const name of remembered) if (!listed.has(name) && !recorded.has(name)) observer.forget(name);
  return recorded.size;
}
