import { sql } from 'kysely';
import { WARM_WAIT_SECONDS } from '../../contract/runner/warm-pods.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { notification, notify } from '../../platform/db/database.js';
import type { Db, TaskRow, WarmPodRow } from '../../platform/db/schema.js';
import type { AttemptLocation, LaunchSpec, Runtime, TimeLimits } from '../../platform/runtimes/runtime.js';
import { keyOf } from '../attempts/store.js';
import type { WorkerServices } from '../services.js';
import { compatibilityHash } from './compatibility.js';
import { fullQuotaName, WARM_POOLS_TOPIC } from './names.js';
import { findWarmPod } from './store.js';

/** How long a pod has to accept a task before it is taken for dead. */
const ACCEPT_TIMEOUT_MS = 5000;
const NO_POOLS_SECONDS = 30;
const READY_SECONDS = WARM_WAIT_SECONDS + 10;

/** Offers a new attempt to a waiting pod that fits it, if there is one. */
export async function offerToWarmPod(
  { keyring, settings }: WorkerServices,
  transaction: Db,
  task: TaskRow,
  launch: LaunchSpec,
): Promise<void> {
  const pod = await transaction
    .selectFrom('warm_pods')
    .select('name')
    .where((where) => where.and({ fit: compatibilityHash(settings, task.agent_version, launch), retired: false }))
    .where('task_id', 'is', null)
    .where('ready_at', '>', sql<Date>`now() - make_interval(secs => ${READY_SECONDS})`)
    .orderBy('created_at')
    .limit(1)
    .forUpdate()
    .skipLocked()
    .executeTakeFirst();
  if (!pod) return;
  const variables = JSON.stringify({ ...launch.env, ...launch.secretEnv });
  await transaction
    .updateTable('warm_pods')
    .set({ ...keyOf(launch), sealed_variables: keyring.seal(variables, { kind: 'warmPodVariables', id: pod.name }) })
    .where('name', '=', pod.name)
    .returning(notification(pod.name))
    .execute();
}

/** Either the pod accepts first or this withdraws the offer first, so the attempt never starts twice. */
async function awaitAcceptance(
  { db, changes }: WorkerServices,
  ref: AttemptRef,
  name: string,
): Promise<WarmPodRow | undefined> {
  for await (const _ of changes.watch(name, AbortSignal.timeout(ACCEPT_TIMEOUT_MS))) {
    const pod = await findWarmPod(db, ref);
    if (pod?.accepted_at !== null) return pod;
  }
  await db
    .updateTable('warm_pods')
    .set({ retired: true, task_id: null, attempt: null, sealed_variables: null })
    .where('name', '=', name)
    .where('accepted_at', 'is', null)
    .execute();
  return findWarmPod(db, ref);
}

/** Gives the warm pod that accepted an attempt its labels and deadline. Returns whether there is such a pod. */
export async function assignWarmPod(
  { log }: WorkerServices,
  runtime: Runtime,
  place: AttemptLocation & TimeLimits,
  pod: WarmPodRow | undefined,
): Promise<boolean> {
  if (!pod?.accepted_at) return false;
  const ageSeconds = Math.ceil((pod.accepted_at.getTime() - pod.created_at.getTime()) / 1000);
  await runtime.assign?.({ ...place, warmPod: pod.name }, ageSeconds).catch((error: unknown) => {
    // The agent is at work, so its task must not fail for this.
    log.warn({ task_id: place.taskId, error: describeError(error) }, 'Could not label a warm pod; the sweep will');
  });
  return true;
}

/** Completes the attempt's offer, if it has one. Returns whether a warm pod now serves it. */
export async function startWarm(services: WorkerServices, runtime: Runtime, launch: LaunchSpec): Promise<boolean> {
  const offered = await findWarmPod(services.db, launch);
  const pod = offered && (await awaitAcceptance(services, launch, offered.name));
  await notify(services.db, WARM_POOLS_TOPIC);
  return assignWarmPod(services, runtime, launch, pod);
}

/** A task comes before a pod that only waits for one: its namespace's pools are emptied for a while. */
export async function makeRoomInQuota(db: Db, namespace: string | undefined): Promise<void> {
  await sql`
    insert into paces values (${fullQuotaName(namespace)}, now() + make_interval(secs => ${NO_POOLS_SECONDS}))
    on conflict (name) do update set next_at = excluded.next_at`.execute(db);
}
