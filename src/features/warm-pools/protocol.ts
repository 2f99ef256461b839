// The API's side of a warm pod's wait for a task.
import { sql } from 'kysely';
import { ApiError } from '../../contract/api/errors.js';
import type { WarmAssignment, WarmOffer } from '../../contract/runner/warm-pods.js';
import { notification } from '../../platform/db/database.js';
import { isWarmPodName } from '../../platform/runtimes/runtime.js';
import type { Services } from '../services.js';
import { podTokenText } from './names.js';

function notWanted(): ApiError {
  return new ApiError('warm_pod_retired', 'This pod is no longer wanted in its pool.');
}

export function authenticateWarmPod({ keyring }: Services, name: string, token: string | undefined): void {
  if (!isWarmPodName(name) || !keyring.verify(podTokenText(name), token ?? ''))
    throw new ApiError('invalid_token', 'The token is missing or wrong.');
}

/** The pod counts as ready while it waits here. The answer holds nothing of the task. */
export async function awaitOffer(
  { db, changes }: Services,
  name: string,
  { signal, hasHungUp }: { signal: AbortSignal; hasHungUp: () => boolean },
): Promise<WarmOffer> {
  const ready_at = new Date();
  await db.updateTable('warm_pods').set({ ready_at }).where('name', '=', name).execute();
  for await (const _ of changes.watch(name, signal)) {
    const pod = await db
      .selectFrom('warm_pods')
      .select(['task_id', 'retired'])
      .where('name', '=', name)
      .executeTakeFirst();
    if (!pod || pod.retired) throw notWanted();
    if (pod.task_id) return { offered: true };
  }
  // Long ago rather than never, which the sweep would take for a pod that is still to be made.
  if (hasHungUp())
    await db
      .updateTable('warm_pods')
      .set({ ready_at: new Date(0) })
      .where((where) => where.and({ name, ready_at }))
      .execute();
  return { offered: false };
}

/** Hands over the task's variables and secrets. It can be repeated until the agent runs. */
export async function acceptOffer({ db, keyring }: Services, name: string): Promise<WarmAssignment> {
  const { rows } = await sql<{ sealed_variables: string }>`
    with pod as (
      update warm_pods set accepted_at = coalesce(accepted_at, now())
      where name = ${name} and task_id is not null returning task_id, attempt, sealed_variables
    )
    update attempts set warm_start = true from pod
    where (attempts.task_id, attempts.attempt) = (pod.task_id, pod.attempt) and started_at is null and completed_at is null
    returning sealed_variables, ${notification(name)}`.execute(db);
  if (!rows[0]) throw notWanted();
  const variables = keyring.open(rows[0].sealed_variables, { kind: 'warmPodVariables', id: name });
  return { variables: JSON.parse(variables) as Record<string, string> };
}
