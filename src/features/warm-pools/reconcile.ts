// The periodic jobs that keep each pool at its size. A pod's row is written before the pod, and deleted after it.
import { WARM_POD_VARIABLE } from '../../contract/runner/warm-pods.js';
import { runBatch } from '../../lib/batches.js';
import { describeError } from '../../lib/errors.js';
import { lock } from '../../platform/db/database.js';
import { newWarmPodName, type PodAddress, type Runtime, type WarmPods } from '../../platform/runtimes/runtime.js';
import type { Deps } from '../deps.js';
import { reservePodSlotIfSoon } from '../launch-config/pod-rate.js';
import { desiredPools, type Pool, type PoolDeps } from './desired-pools.js';
import { podTokenText, WARM_POOLS_LOCK } from './names.js';
import { mayHavePools } from './queries.js';
import {
  deleteWarmPod,
  findWarmPodByName,
  insertWarmPod,
  listRetiredPods,
  listUnofferedPods,
  listWarmPodNames,
  retireIncompatiblePods,
  retirePod,
} from './store.js';

/** If a row is this old and still has no pod, the worker that was to create the pod has died. */
const CREATION_TIMEOUT_SECONDS = 60;
const CONCURRENCY = 5;

interface PlannedPod extends PodAddress {
  pool: Pool;
}

/** Retires the pods that no pool wants, and inserts a row for each missing one. One worker does so at a time. */
function planPods(deps: PoolDeps): Promise<PlannedPod[]> {
  return deps.db.transaction().execute(async (db) => {
    await lock(db, WARM_POOLS_LOCK);
    const pools = await desiredPools({ ...deps, db });
    const compatibilities = pools.map(({ compatibility }) => compatibility);
    await retireIncompatiblePods(db, compatibilities);
    // A retired pod counts until it is removed, so that rows do not pile up while the cluster rejects every request.
    const existing = await listUnofferedPods(db);
    const planned: PlannedPod[] = [];
    for (const pool of pools) {
      const { agent, compatibility, size, template } = pool;
      for (let count = existing.filter((pod) => pod.compatibility === compatibility).length; count < size; count++) {
        const address = { name: newWarmPodName(), namespace: template.namespace ?? '' };
        await insertWarmPod(db, { ...address, agent, compatibility });
        planned.push({ ...address, pool });
      }
    }
    return planned;
  });
}

async function createPod(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  warmPods: WarmPods,
  pod: PlannedPod,
  signal: AbortSignal,
): Promise<void> {
  const { db, keyring, settings } = deps;
  const { name, pool } = pod;
  const isWanted = async (): Promise<boolean> => (await findWarmPodByName(db, name))?.retired === false;
  signal.throwIfAborted();
  // While tasks queue for the pod throttle, the pool is left short until a later run.
  if (!(await isWanted()) || !(await reservePodSlotIfSoon(deps, 'pods'))) return deleteWarmPod(db, name);
  try {
    await warmPods.create(name, {
      ...pool.template,
      env: { ...pool.template.env, LONGHAUL_URL: settings.agentUrl, [WARM_POD_VARIABLE]: name },
      secretEnv: { CALLBACK_TOKEN: keyring.sign(podTokenText(name)) },
    });
  } finally {
    // Another worker may have retired the row, and tried to remove the pod before it existed.
    if (!(await isWanted())) await warmPods.remove(pod);
  }
}

/** After one failure, the pool's other pods are not tried in this run, since they would fail in the same way. */
async function createMissingPods(deps: PoolDeps, warmPods: WarmPods, signal: AbortSignal): Promise<void> {
  const { db, log } = deps;
  const failedPools = new Set<Pool>();
  const createOrRetire = async (pod: PlannedPod): Promise<void> => {
    if (failedPools.has(pod.pool)) return retirePod(db, pod.name);
    try {
      await createPod(deps, warmPods, pod, signal);
    } catch (error) {
      if (!signal.aborted)
        log.warn({ agent: pod.pool.agent, error: describeError(error) }, 'Could not make a warm pod');
      failedPools.add(pod.pool);
      await retirePod(db, pod.name);
    }
  };
  await runBatch(await planPods(deps), CONCURRENCY, createOrRetire);
}

async function removeRetiredPods({ db, log }: Deps<'db' | 'log'>, warmPods: WarmPods): Promise<void> {
  await runBatch(await listRetiredPods(db), CONCURRENCY, (pod) =>
    warmPods.remove(pod).then(
      () => deleteWarmPod(db, pod.name),
      (error: unknown) => log.warn({ agent: pod.agent, error: describeError(error) }, 'Could not remove a warm pod'),
    ),
  );
}

export async function fillWarmPools(deps: PoolDeps, { warmPods }: Runtime, signal: AbortSignal): Promise<void> {
  if (!warmPods || !(await mayHavePools(deps.db))) return;
  // Retired pods count towards a pool's size, so they go first. Planning may retire more.
  await removeRetiredPods(deps, warmPods);
  await createMissingPods(deps, warmPods, signal);
  await removeRetiredPods(deps, warmPods);
}

/**
 * Retires the rows whose pod has ended or is gone, and removes the pods that have no row.
 * Nothing else notices a dead warm pod, so a pod that keeps crashing is replaced at most once in each run.
 */
export async function retireDeadWarmPods(
  { db, log }: Deps<'db' | 'log'>,
  { warmPods }: Runtime,
  checkForOrphans: boolean,
): Promise<void> {
  const rows = await listUnofferedPods(db);
  if (!warmPods || (rows.length === 0 && !checkForOrphans)) return;
  const pods = await warmPods.list();
  for (const { name, agent, ready_at, ageSeconds } of rows) {
    const seen = pods.find((pod) => pod.name === name)?.observation;
    if (seen?.state === 'pending' && seen.trouble) log.warn({ agent, error: seen.message }, 'A warm pod cannot start');
    if (seen?.state === 'ended') log.warn({ agent, error: seen.ending.error }, 'A warm pod ended while it waited');
    const shouldExist = ready_at !== null || ageSeconds > CREATION_TIMEOUT_SECONDS;
    if (seen ? seen.state === 'ended' : shouldExist) await retirePod(db, name);
  }
  // The names are read after the pods, so that a pod which was created meanwhile is not taken for an orphan.
  const known = new Set(await listWarmPodNames(db));
  for (const pod of pods) if (!known.has(pod.name)) await warmPods.remove(pod);
}
