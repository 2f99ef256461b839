// A task's place in the queue: waiting ─▶ granted ─▶ held ─▶ null. A slot is `granted` until the workflow is known to
// have learned of it. The queue feature decides who gets a slot, and takes the locks that these statements rely on.
// A task that is parked goes round again: held ─▶ parked ─▶ waiting, at the place that its priority and age give it.
import { sql, type RawBuilder } from 'kysely';
import type { AttemptRef } from '../../../contract/workflow/progress.js';
import type { Db } from '../../../platform/db/schema.js';
import type { TaskRow } from '../../../platform/db/tables/tasks.js';

/** A literal rather than a parameter, so that PostgreSQL can use the partial index of waiting tasks. */
const WAITING = sql.lit('waiting' as const);

export const HAS_SLOT = sql<boolean>`slot in ('granted', 'held')`;

/** A task keeps its slot until its agent is gone, so the session's checkpoint is stored before the next task starts. */
const IS_NEXT_IN_SESSION = sql<boolean>`(not resumes or not exists (
  select from tasks other where other.session_id = tasks.session_id and other.slot is not null
    and other.task_id <> tasks.task_id and (other.seq < tasks.seq or other.slot <> 'waiting')))`;

export type Grant = Pick<TaskRow, 'task_id' | 'workflow_id' | 'run_id' | 'attempt'>;

export async function countWaitingTasks(db: Db): Promise<number> {
  const { waiting } = await db
    .selectFrom('tasks')
    .select(sql<number>`count(*)::int`.as('waiting'))
    .where('slot', '=', WAITING)
    .executeTakeFirstOrThrow();
  return waiting;
}

export interface QueuePlace {
  /** How many tasks are ahead in the queue. */
  ahead: number;
  /** Null unless the queue is paused. */
  pause: { reason: string | null } | null;
}

/** A task that is not waiting is left out. */
export async function findQueuePlaces(db: Db, taskIds: string[]): Promise<Map<string, QueuePlace>> {
  if (taskIds.length === 0) return new Map();
  const queue = db
    .selectFrom('tasks')
    .select(['task_id', sql<number>`(row_number() over (order by priority, seq) - 1)::int`.as('ahead')])
    .where('slot', '=', WAITING);
  const pause = sql<QueuePlace['pause']>`(
    select json_build_object('reason', pause_reason) from queue_limits where paused_at is not null)`;
  const places = db.selectFrom(queue.as('queue')).selectAll().select(pause.as('pause'));
  const rows = await places.where('task_id', 'in', taskIds).execute();
  return new Map(rows.map(({ task_id, ...place }) => [task_id, place]));
}

/** The waiting tasks that no other task of their session holds up, by priority and then age. */
export function listNextInQueue(
  db: Db,
  { exceptAgents, limit }: { exceptAgents: string[]; limit: number },
): Promise<Pick<TaskRow, 'task_id' | 'agent'>[]> {
  let query = db.selectFrom('tasks').select(['task_id', 'agent']).where('slot', '=', WAITING).where(IS_NEXT_IN_SESSION);
  if (exceptAgents.length > 0) query = query.where(sql<string>`coalesce(agent, '')`, 'not in', exceptAgents);
  return query.orderBy('priority').orderBy('seq').limit(limit).execute();
}

/** Grants a slot to those of these tasks that are still waiting, and returns the grants in the same order. */
export async function markSlotsGranted(db: Db, taskIds: string[]): Promise<Grant[]> {
  const grants = await db
    .updateTable('tasks')
    .set({ slot: 'granted' })
    .where('task_id', 'in', taskIds)
    .where('slot', '=', 'waiting')
    .returning(['task_id', 'workflow_id', 'run_id', 'attempt'])
    .execute();
  const byId = new Map(grants.map((grant) => [grant.task_id, grant]));
  return taskIds.flatMap((taskId) => byId.get(taskId) ?? []);
}

/**
 * Grants the task a slot if no other task waits, and `headroom` slots are free both in all and for its agent.
 * It reads the limits from `queue_limits` and `registry` itself, so that a submit spends one round trip on this.
 */
export async function markSlotGrantedIfRoom(
  db: Db,
  { task_id, agent }: Pick<TaskRow, 'task_id' | 'agent'>,
  { headroom, defaultMaxConcurrent }: { headroom: number; defaultMaxConcurrent: number },
): Promise<boolean> {
  const inUse = sql`select count(*) from tasks where ${HAS_SLOT}`;
  const { rows } = await sql`
    update tasks set slot = 'granted' where task_id = ${task_id}
      and not exists (select from tasks where slot = 'waiting' and task_id <> ${task_id})
      and (${inUse}) + ${headroom} <= (select coalesce(min(max_concurrent), ${defaultMaxConcurrent}) from queue_limits)
      and not exists (select from registry where kind = 'agents' and slug = ${agent} and active
        and max_concurrent < (${inUse} and agent = ${agent}) + ${headroom})
    returning task_id`.execute(db);
  return rows.length > 0;
}

/** Takes `lock` first, and holds it until the release is committed. */
export async function markSlotReleased(db: Db, taskId: string, lock: RawBuilder<unknown>): Promise<void> {
  await sql`
    with locked as (select ${lock})
    update tasks set slot = null from locked where task_id = ${taskId}`.execute(db);
}

/** Like `markSlotReleased`. It does nothing once the task has ended or has gone on. */
export async function markSlotParked(
  db: Db,
  { taskId, attempt }: AttemptRef,
  lock: RawBuilder<unknown>,
): Promise<void> {
  await sql`
    with locked as (select ${lock})
    update tasks set slot = 'parked' from locked
    where task_id = ${taskId} and attempt = ${attempt} and slot = 'held' and ended_at is null`.execute(db);
}

const IS_ANSWERED = sql<boolean>`slot = 'parked' and question is null and not cancel_requested and ended_at is null`;

/** The parked tasks that are due to wait for a slot again. */
export function listAnsweredTasks(db: Db, limit: number): Promise<TaskRow[]> {
  return db.selectFrom('tasks').selectAll().where(IS_ANSWERED).orderBy('seq').limit(limit).execute();
}

export async function markSlotAwaitedAgain(db: Db, { taskId, attempt }: AttemptRef): Promise<void> {
  await db
    .updateTable('tasks')
    .set({ slot: 'waiting' })
    .where((where) => where.and({ task_id: taskId, attempt }))
    .where(IS_ANSWERED)
    .execute();
}

export async function hasWaitingTask(db: Db): Promise<boolean> {
  const waiting = db.selectFrom('tasks').select('task_id').where('slot', '=', WAITING);
  return (await waiting.limit(1).executeTakeFirst()) !== undefined;
}
