// The `warm_pods` table. A row is inserted, becomes ready, is offered an attempt and accepts it; or it is retired.
import { sql } from 'kysely';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { notification } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { WarmPodRow } from '../../platform/db/tables/warm-pools.js';
import type { PodAddress } from '../../platform/runtimes/runtime.js';
import { keyOf } from '../attempts/store/lookups.js';

/** The warm pod that was offered this attempt. */
export function findWarmPod(db: Db, ref: AttemptRef): Promise<WarmPodRow | undefined> {
  return db
    .selectFrom('warm_pods')
    .selectAll()
    .where((where) => where.and(keyOf(ref)))
    .executeTakeFirst();
}

export function findWarmPodByName(db: Db, name: string): Promise<Pick<WarmPodRow, 'task_id' | 'retired'> | undefined> {
  return db.selectFrom('warm_pods').select(['task_id', 'retired']).where('name', '=', name).executeTakeFirst();
}

export async function listWarmPodNames(db: Db): Promise<string[]> {
  return (await db.selectFrom('warm_pods').select('name').execute()).map(({ name }) => name);
}

export interface UnofferedPod extends Pick<WarmPodRow, 'name' | 'agent' | 'ready_at'> {
  compatibility: string;
  ageSeconds: number;
}

/** The pods that have no attempt, retired ones included. */
export function listUnofferedPods(db: Db): Promise<UnofferedPod[]> {
  return db
    .selectFrom('warm_pods')
    .select(['name', 'agent', 'ready_at', 'fit as compatibility'])
    .select(sql<number>`extract(epoch from now() - created_at)::float8`.as('ageSeconds'))
    .where('task_id', 'is', null)
    .execute();
}

export function listRetiredPods(db: Db): Promise<WarmPodRow[]> {
  return db.selectFrom('warm_pods').selectAll().where('retired', '=', true).execute();
}

export async function insertWarmPod(
  db: Db,
  { name, namespace, agent, compatibility }: PodAddress & { agent: string; compatibility: string },
): Promise<void> {
  await db.insertInto('warm_pods').values({ name, namespace, agent, fit: compatibility }).execute();
}

export async function markPodReady(db: Db, name: string, readyAt: Date): Promise<void> {
  await db.updateTable('warm_pods').set({ ready_at: readyAt }).where('name', '=', name).execute();
}

/** Undoes `markPodReady` of this time, unless a later request has marked the pod again. */
export async function markPodDisconnected(db: Db, name: string, readyAt: Date): Promise<void> {
  // Not null, which would mean a pod that has not started yet.
  await db
    .updateTable('warm_pods')
    .set({ ready_at: new Date(0) })
    .where((where) => where.and({ name, ready_at: readyAt }))
    .execute();
}

/** Locks the oldest compatible pod that is free and was ready lately, and returns its name. */
export async function lockReadyPod(
  transaction: Db,
  compatibility: string,
  { readyWithinSeconds }: { readyWithinSeconds: number },
): Promise<string | undefined> {
  const pod = await transaction
    .selectFrom('warm_pods')
    .select('name')
    .where((where) => where.and({ fit: compatibility, retired: false }))
    .where('task_id', 'is', null)
    .where('ready_at', '>', sql<Date>`now() - make_interval(secs => ${readyWithinSeconds})`)
    .orderBy('created_at')
    .limit(1)
    .forUpdate()
    .skipLocked()
    .executeTakeFirst();
  return pod?.name;
}

/** Notifies the pod's topic. */
export async function markPodOffered(db: Db, name: string, ref: AttemptRef, sealedVariables: string): Promise<void> {
  await db
    .updateTable('warm_pods')
    .set({ ...keyOf(ref), sealed_variables: sealedVariables })
    .where('name', '=', name)
    .returning(notification(name))
    .execute();
}

interface Offer extends AttemptRef {
  sealedVariables: string;
}

/** Notifies the pod's topic. Undefined if the pod has no offer. */
export function markOfferAccepted(db: Db, name: string): Promise<Offer | undefined> {
  return db
    .updateTable('warm_pods')
    .set({ accepted_at: sql`coalesce(accepted_at, now())` })
    .where('name', '=', name)
    .where('task_id', 'is not', null)
    .returning(['task_id as taskId', 'attempt', 'sealed_variables as sealedVariables', notification(name)])
    .$narrowType<Offer>()
    .executeTakeFirst();
}

/** Takes back an offer and retires the pod, unless the pod has accepted. */
export async function withdrawOffer(db: Db, name: string): Promise<void> {
  await db
    .updateTable('warm_pods')
    .set({ retired: true, task_id: null, attempt: null, sealed_variables: null })
    .where('name', '=', name)
    .where('accepted_at', 'is', null)
    .execute();
}

/** Leaves a pod alone that was offered an attempt meanwhile. */
export async function retirePod(db: Db, name: string): Promise<void> {
  await db
    .updateTable('warm_pods')
    .set({ retired: true })
    .where('name', '=', name)
    .where('task_id', 'is', null)
    .execute();
}

/** Retires the free pods that have none of these compatibility hashes. */
export async function retireIncompatiblePods(db: Db, compatibilities: string[]): Promise<void> {
  await sql`
    update warm_pods set retired = true
    where task_id is null and not retired and fit <> all(${compatibilities}::text[])`.execute(db);
}

export async function deleteWarmPod(db: Db, name: string): Promise<void> {
  await db.deleteFrom('warm_pods').where('name', '=', name).execute();
}
