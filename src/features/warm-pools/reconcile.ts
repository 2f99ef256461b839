import { sql } from 'kysely';
import { WARM_POD_VARIABLE } from '../../contract/runner/warm-pods.js';
import { describeError } from '../../lib/errors.js';
import { inParallel } from '../../lib/timing.js';
import { lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { newWarmPodName, type Runtime } from '../../platform/runtimes/runtime.js';
import { awaitNearTurn } from '../launch-config/pod-rate.js';
import type { WorkerServices } from '../services.js';
import { podTokenText, WARM_POOLS_TOPIC } from './names.js';
import { wantedPools, type Pool } from './wanted.js';

/** A pod that is this old and does not exist was lost with the worker that was to make it. */
const CREATION_SECONDS = 60;
interface PodAddress {
  name: string;
  namespace: string;
}

function remove(runtime: Runtime, { name, namespace }: PodAddress): Promise<void> {
  return runtime.remove({ taskId: '', attempt: 0, namespace, warmPod: name }, { stopped: false });
}

async function retire(db: Db, name: string): Promise<void> {
  await db
    .updateTable('warm_pods')
    .set({ retired: true })
    .where('name', '=', name)
    .where('task_id', 'is', null)
    .execute();
}

/** Retires the pods that no pool wants, and records those that are lacking. One worker does so at a time. */
function plan(services: WorkerServices): Promise<{ name: string; pool: Pool }[]> {
  return services.db.transaction().execute(async (db) => {
    await lock(db, WARM_POOLS_TOPIC);
    const pools = await wantedPools({ ...services, db });
    await sql`
      update warm_pods set retired = true
      where task_id is null and not retired and fit <> all(${pools.map(({ fit }) => fit)}::text[])`.execute(db);
    // A retired pod counts until it is removed, so that a cluster which refuses everything does not make the rows grow.
    const waiting = await db.selectFrom('warm_pods').select('fit').where('task_id', 'is', null).execute();
    const lacking = pools.flatMap((pool) => {
      const length = pool.size - waiting.filter(({ fit }) => fit === pool.fit).length;
      return Array.from({ length }, () => ({ name: newWarmPodName(), pool }));
    });
    for (const { name, pool } of lacking) {
      const { agent, fit, launch } = pool;
      await db
        .insertInto('warm_pods')
        .values({ name, agent, fit, namespace: launch.namespace ?? '' })
        .execute();
    }
    return lacking;
  });
}

async function create(
  services: WorkerServices,
  runtime: Runtime,
  { name, pool: { launch } }: { name: string; pool: Pool },
  signal: AbortSignal,
): Promise<void> {
  const { db, keyring, settings } = services;
  const isWanted = async (): Promise<boolean> =>
    (await db.selectFrom('warm_pods').select('retired').where('name', '=', name).executeTakeFirst())?.retired === false;
  signal.throwIfAborted();
  // Behind a backlog of tasks' pods, it is left to a later sweep.
  if (!(await isWanted()) || !(await awaitNearTurn(services, 'pods'))) {
    await db.deleteFrom('warm_pods').where('name', '=', name).execute();
    return;
  }
  try {
    await runtime.launch({
      ...launch,
      warmPod: name,
      env: { ...launch.env, LONGHAUL_URL: settings.agentUrl, [WARM_POD_VARIABLE]: name },
      secretEnv: { CALLBACK_TOKEN: keyring.sign(podTokenText(name)) },
    });
  } finally {
    // Another worker may have retired and removed it before it was there.
    if (!(await isWanted())) await remove(runtime, { name, namespace: launch.namespace ?? '' });
  }
}

/** One that cannot be removed keeps no other from its turn. */
async function removeRetired({ db, log }: WorkerServices, runtime: Runtime): Promise<void> {
  const retired = await db.selectFrom('warm_pods').selectAll().where('retired', '=', true).execute();
  await inParallel(retired, 5, (pod) =>
    remove(runtime, pod).then(
      () => db.deleteFrom('warm_pods').where('name', '=', pod.name).execute(),
      (error: unknown) => log.warn({ agent: pod.agent, error: describeError(error) }, 'Could not remove a warm pod'),
    ),
  );
}

async function mayHavePools(db: Db): Promise<boolean> {
  const { rows } = await sql`
    select where exists (select from warm_pods)
      or exists (select from registry where kind = 'agents' and active and body::text like '%warm_pool%')`.execute(db);
  return rows.length > 0;
}

export async function fillWarmPools(services: WorkerServices, runtime: Runtime, signal: AbortSignal): Promise<void> {
  const { db, log } = services;
  if (!(await mayHavePools(db))) return;
  const failed = new Set<Pool>();
  await removeRetired(services, runtime);
  await inParallel(await plan(services), 5, async (pod) => {
    if (failed.has(pod.pool)) return retire(db, pod.name);
    await create(services, runtime, pod, signal).catch((error: unknown) => {
      if (!signal.aborted)
        log.warn({ agent: pod.pool.agent, error: describeError(error) }, 'Could not make a warm pod');
      failed.add(pod.pool);
      return retire(db, pod.name);
    });
  });
  await removeRetired(services, runtime);
}

/** Only the sweep notices the dead, so a pod that dies at once is made again no more often than that. */
export async function retireDeadWarmPods(
  { db, log }: WorkerServices,
  runtime: Runtime,
  lookForStrays: boolean,
): Promise<void> {
  const rows = await db
    .selectFrom('warm_pods')
    .select(['name', 'agent', 'ready_at'])
    .select(sql<boolean>`created_at < now() - make_interval(secs => ${CREATION_SECONDS})`.as('is_old'))
    .where('task_id', 'is', null)
    .execute();
  if (rows.length === 0 && !lookForStrays) return;
  const pods = (await runtime.listWarm?.()) ?? [];
  for (const { name, agent, ready_at, is_old } of rows) {
    const seen = pods.find((pod) => pod.name === name)?.observation;
    if (seen?.state === 'pending' && seen.trouble) log.warn({ agent, error: seen.message }, 'A warm pod cannot start');
    if (seen?.state === 'ended') log.warn({ agent, error: seen.ending.error }, 'A warm pod ended while it waited');
    if (seen ? seen.state === 'ended' : is_old || ready_at) await retire(db, name);
  }
  // A pod's row is written before it and deleted after it, so rows are read last.
  const known = new Set((await db.selectFrom('warm_pods').select('name').execute()).map(({ name }) => name));
  for (const pod of pods) if (!known.has(pod.name)) await remove(runtime, pod);
}
