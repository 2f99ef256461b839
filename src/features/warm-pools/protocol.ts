// The API's side of a warm pod's wait for a task.
import { ApiError } from '../../contract/api/errors.js';
import type { WarmAssignment, WarmOffer } from '../../contract/runner/warm-pods.js';
import { isWarmPodName } from '../../platform/runtimes/runtime.js';
import { markAttemptWarmStarted } from '../attempts/store/lifecycle.js';
import type { Deps } from '../deps.js';
import { podTokenText } from './names.js';
import { findWarmPodByName, markOfferAccepted, markPodDisconnected, markPodReady } from './store.js';

function podRetired(): ApiError {
  return new ApiError('warm_pod_retired', 'This pod is no longer wanted in its pool.');
}

export function authenticateWarmPod({ keyring }: Deps<'keyring'>, name: string, token: string | undefined): void {
  if (!isWarmPodName(name) || !keyring.verify(podTokenText(name), token ?? ''))
    throw new ApiError('invalid_token', 'The token is missing or wrong.');
}

/** The pod counts as ready while it waits here. The response holds nothing about the task. */
export async function awaitOffer(
  { db, changes }: Deps<'db' | 'changes'>,
  name: string,
  { signal, hasHungUp }: { signal: AbortSignal; hasHungUp: () => boolean },
): Promise<WarmOffer> {
  const readyAt = new Date();
  await markPodReady(db, name, readyAt);
  for await (const _ of changes.watch(name, signal)) {
    const pod = await findWarmPodByName(db, name);
    if (!pod || pod.retired) throw podRetired();
    if (pod.task_id) return { offered: true };
  }
  if (hasHungUp()) await markPodDisconnected(db, name, readyAt);
  return { offered: false };
}

/** Gives the pod its task's variables and secrets. The pod may repeat this until its agent runs. */
export async function acceptOffer({ db, keyring }: Deps<'db' | 'keyring'>, name: string): Promise<WarmAssignment> {
  const sealed = await db.transaction().execute(async (transaction) => {
    const offer = await markOfferAccepted(transaction, name);
    return offer && (await markAttemptWarmStarted(transaction, offer)) ? offer.sealedVariables : undefined;
  });
  if (sealed === undefined) throw podRetired();
  const variables = keyring.open(sealed, { kind: 'warmPodVariables', id: name });
  return { variables: JSON.parse(variables) as Record<string, string> };
}
