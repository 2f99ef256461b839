import { sql } from 'kysely';
import { SIGNALS } from '../../contract/workflow/names.js';
import { describeError } from '../../lib/errors.js';
import { inParallel } from '../../lib/timing.js';
import type { Settings } from '../../platform/config/settings.js';
import { lock } from '../../platform/db/database.js';
import type { Db, TaskRow } from '../../platform/db/schema.js';
import { signalOnce, type WorkflowAddress } from '../../platform/temporal/calls.js';
import type { Services } from '../services.js';

const DEFAULT_MAX_CONCURRENT = 100;
const DEFAULT_MAX_QUEUED = 10_000;
/** How many new tasks may take a free slot at the same moment. */
const LANES = 8;

/** A task keeps its slot until its agent is gone, so by then its checkpoint is stored. */
const IS_ITS_SESSIONS_TURN = sql<boolean>`(not resumes or not exists (
  select from tasks other where other.session_id = tasks.session_id and other.slot is not null
    and other.task_id <> tasks.task_id and (other.seq < tasks.seq or other.slot <> 'waiting')))`;

export interface Grant extends WorkflowAddress {
  task_id: string;
}

/** Limits live in the database, so that they hold whether they were set on the API, the worker or both. */
export async function publishLimits(db: Db, role: 'api' | 'worker', settings: Settings): Promise<void> {
  const limits = { max_concurrent: settings.maxConcurrent ?? null, max_queued: settings.maxQueued ?? null };
  await db
    .insertInto('queue_limits')
    .values({ role, ...limits })
    .onConflict((conflict) => conflict.column('role').doUpdateSet(limits))
    .execute();
}

interface QueueState {
  max_concurrent: number | null;
  max_queued: number | null;
  holding: number;
  /** Free slots of each agent that has a limit of its own. */
  room: Record<string, number> | null;
}

async function readQueueState(transaction: Db): Promise<QueueState> {
  const { rows } = await sql<QueueState>`
    select min(max_concurrent) as max_concurrent, min(max_queued) as max_queued,
      (select count(*)::int from tasks where slot in ('granted', 'held')) as holding,
      (select json_object_agg(slug, max_concurrent - (
          select count(*) from tasks where agent = slug and slot in ('granted', 'held')))
        from registry where kind = 'agents' and active and max_concurrent is not null) as room
    from queue_limits`.execute(transaction);
  return rows[0] as QueueState;
}

/**
 * Gives a new task a slot without waiting for other tasks, if none waits and there is plenty of room.
 * Each lane has at most one grant that the others cannot see yet, so room for every lane keeps the cap exact.
 */
export async function takeFreeSlot(transaction: Db, { task_id, seq, agent, resumes }: TaskRow): Promise<boolean> {
  if (resumes) return false;
  const holding = sql`select count(*) from tasks where slot in ('granted', 'held')`;
  await sql`savepoint lane`.execute(transaction);
  await lock(transaction, 'queue', { shared: true });
  await lock(transaction, `queue/${seq % LANES}`);
  const { rows } = await sql`
    update tasks set slot = 'granted' where task_id = ${task_id}
      and not exists (select from tasks where slot = 'waiting' and task_id <> ${task_id})
      and (${holding}) + ${LANES} <= (select coalesce(min(max_concurrent), ${DEFAULT_MAX_CONCURRENT}) from queue_limits)
      and not exists (select from registry where kind = 'agents' and slug = ${agent} and active
        and max_concurrent < (${holding} and agent = ${agent}) + ${LANES})
    returning task_id`.execute(transaction);
  // This lets go of both locks; two holders of the shared one would otherwise wait for each other in `grantSlots`.
  if (rows.length === 0) await sql`rollback to savepoint lane`.execute(transaction);
  return rows.length > 0;
}

/** Gives every free slot to the first waiting task, by priority and then age, whose agent has room. */
export async function grantSlots(transaction: Db): Promise<{ grants: Grant[]; maxQueued: number }> {
  await lock(transaction, 'queue');
  const state = await readQueueState(transaction);
  const room = new Map(Object.entries(state.room ?? {}));
  const grants: Grant[] = [];
  let free = (state.max_concurrent ?? DEFAULT_MAX_CONCURRENT) - state.holding;
  for (let more = true; more && free > 0;) {
    const full = [...room].flatMap(([agent, left]) => (left > 0 ? [] : agent));
    let query = transaction
      .selectFrom('tasks')
      .select(['task_id', 'agent'])
      .where('slot', '=', sql.lit('waiting'))
      .where(IS_ITS_SESSIONS_TURN);
    if (full.length > 0) query = query.where(sql<string>`coalesce(agent, '')`, 'not in', full);
    const batch = Math.min(free, 1000);
    const waiting = await query.orderBy('priority').orderBy('seq').limit(batch).execute();
    const chosen = waiting.flatMap(({ task_id, agent }) => {
      const left = room.get(agent ?? '');
      if (left !== undefined) room.set(agent ?? '', left - 1);
      return left === undefined || left > 0 ? task_id : [];
    });
    if (chosen.length === 0) break;
    const granted = await transaction
      .updateTable('tasks')
      .set({ slot: 'granted' })
      .where('task_id', 'in', chosen)
      .where('slot', '=', 'waiting')
      .returning(['task_id', 'workflow_id', 'run_id'])
      .execute();
    grants.push(...granted);
    free -= granted.length;
    more = waiting.length === batch;
  }
  return { grants, maxQueued: state.max_queued ?? DEFAULT_MAX_QUEUED };
}

/** A grant that is not heard stays `granted`, and the sweep sends it again. */
export async function sendGrants({ temporal, log }: Services, grants: Grant[]): Promise<void> {
  try {
    await inParallel(grants, 10, async (grant) => {
      await signalOnce(temporal, grant, { name: SIGNALS.slotGranted, identity: grant.task_id, args: [] });
    });
  } catch (error) {
    log.warn({ error: describeError(error) }, 'Could not tell a task of its slot; the sweep will');
  }
}

export async function fillSlots(services: Services): Promise<void> {
  const { grants } = await services.db.transaction().execute(grantSlots);
  await sendGrants(services, grants);
}

/** Frees a task's slot and passes it on. */
export async function releaseSlot(services: Services, taskId: string): Promise<void> {
  const { rows } = await services.db.transaction().execute(async (transaction) => {
    // A task that is being queued either sees this slot free, or is seen here.
    await lock(transaction, 'queue', { shared: true });
    return sql<{ any_waits: boolean }>`
      with freed as (update tasks set slot = null where task_id = ${taskId})
      select exists (select from tasks where slot = 'waiting') as any_waits`.execute(transaction);
  });
  if (rows[0]?.any_waits) await fillSlots(services);
}
