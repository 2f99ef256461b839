// The worker's side of giving an attempt to a warm pod: offer it, await the acceptance, then assign the pod.
import { WARM_WAIT_SECONDS } from '../../contract/runner/warm-pods.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { notify } from '../../platform/db/database.js';
import { pauseThrottle } from '../../platform/db/pace.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import type { WarmPodRow } from '../../platform/db/tables/warm-pools.js';
import type { LaunchSpec, Runtime, TimeLimits } from '../../platform/runtimes/runtime.js';
import type { Deps } from '../deps.js';
import { compatibilityHash } from './compatibility.js';
import { fullQuotaThrottle, WARM_POOLS_TOPIC } from './names.js';
import { findWarmPod, lockReadyPod, markPodOffered, withdrawOffer } from './store.js';

/** A pod that has not accepted its offer within this long counts as dead. */
const ACCEPT_TIMEOUT_MS = 5000;
/** A waiting runner asks again every `WARM_WAIT_SECONDS`. One that has not asked for this long gets no offer. */
const READY_WITHIN_SECONDS = WARM_WAIT_SECONDS + 10;
const FULL_QUOTA_PAUSE_SECONDS = 30;

/** Offers a new attempt to a compatible waiting pod, if there is one. */
export async function offerToWarmPod(
  { keyring, settings }: Deps<'keyring' | 'settings'>,
  transaction: Db,
  task: TaskRow,
  launch: LaunchSpec,
): Promise<void> {
  const compatibility = compatibilityHash(settings, task.agent_version, launch);
  const name = await lockReadyPod(transaction, compatibility, { readyWithinSeconds: READY_WITHIN_SECONDS });
  if (!name) return;
  const variables = JSON.stringify({ ...launch.env, ...launch.secretEnv });
  await markPodOffered(transaction, name, launch, keyring.seal(variables, { kind: 'warmPodVariables', id: name }));
}

/** Either the pod accepts first or this withdraws the offer first, so the attempt never starts twice. */
async function awaitAcceptance(
  { db, changes }: Deps<'db' | 'changes'>,
  ref: AttemptRef,
  name: string,
): Promise<WarmPodRow | undefined> {
  for await (const _ of changes.watch(name, AbortSignal.timeout(ACCEPT_TIMEOUT_MS))) {
    const pod = await findWarmPod(db, ref);
    if (!pod || pod.accepted_at) return pod;
  }
  await withdrawOffer(db, name);
  return findWarmPod(db, ref);
}

/** Gives the warm pod that accepted an attempt its labels and deadline. Returns whether there is such a pod. */
export async function assignWarmPod(
  { log }: Deps<'log'>,
  runtime: Runtime,
  attempt: AttemptRef & TimeLimits,
  pod: WarmPodRow | undefined,
): Promise<boolean> {
  if (!pod?.accepted_at) return false;
  const ageSeconds = Math.ceil((pod.accepted_at.getTime() - pod.created_at.getTime()) / 1000);
  await runtime.warmPods?.assign(pod, attempt, ageSeconds).catch((error: unknown) => {
    // The agent is already working, so its task must not fail for this. Reconciliation tries again.
    log.warn(
      { task_id: attempt.taskId, error: describeError(error) },
      'Could not label a warm pod; a periodic job will',
    );
  });
  return true;
}

/** Completes the attempt's offer, if it has one. Returns whether a warm pod now serves it. */
export async function startWarm(
  deps: Deps<'db' | 'changes' | 'log'>,
  runtime: Runtime,
  launch: LaunchSpec,
): Promise<boolean> {
  const offered = await findWarmPod(deps.db, launch);
  const pod = offered && (await awaitAcceptance(deps, launch, offered.name));
  await notify(deps.db, WARM_POOLS_TOPIC);
  return assignWarmPod(deps, runtime, launch, pod);
}

/** Empties the namespace's pools for a while, because a task needs its quota more than a waiting pod does. */
export function makeRoomInQuota(db: Db, namespace: string | undefined): Promise<void> {
  return pauseThrottle(db, fullQuotaThrottle(namespace), FULL_QUOTA_PAUSE_SECONDS);
}
