// A task needs a slot to launch. This module decides which tasks get the free slots, and signals their workflows.
import { SIGNALS } from '../../contract/workflow/names.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { runBatch } from '../../lib/batches.js';
import { describeError } from '../../lib/errors.js';
import type { Settings } from '../../platform/config/settings.js';
import { DEFAULT_QUEUE_LIMITS } from '../../platform/config/variables.js';
import { advisoryLock, lock } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import type { Deps } from '../deps.js';
import {
  hasWaitingTask,
  listNextInQueue,
  markSlotGrantedIfRoom,
  markSlotParked,
  markSlotReleased,
  markSlotsGranted,
  type Grant,
} from '../tasks/store/slots.js';
import { readQueueState } from './queries.js';
import { saveQueueLimits, tryInSavepoint } from './store.js';

const MAX_GRANTS_PER_BATCH = 1000;
/** Frozen: processes of different releases must take the same locks. */
const QUEUE_LOCK = 'queue';
const SHARED_QUEUE_LOCK = advisoryLock(QUEUE_LOCK, { shared: true });
/** How many new tasks may claim a free slot at the same moment. Each lane has a lock of its own. */
const LANES = 8;

/** Limits live in the database, so that they hold whether they were set on the API, the worker or both. */
export async function publishLimits(db: Db, role: 'api' | 'worker', settings: Settings): Promise<void> {
  const { maxConcurrent = null, maxQueued = null } = settings;
  await saveQueueLimits(db, { role, max_concurrent: maxConcurrent, max_queued: maxQueued });
}

/** Waits for the grants that are under way, and keeps out new ones until the transaction ends. */
export function lockQueue(transaction: Db): Promise<void> {
  return lock(transaction, QUEUE_LOCK);
}

/**
 * The fast path for a new task: if no task waits and many slots are free, it gets one without the exclusive lock.
 * Each lane has at most one uncommitted grant, so requiring a free slot for every lane keeps the limit exact.
 */
export async function takeFreeSlot(transaction: Db, task: TaskRow): Promise<boolean> {
  if (task.resumes) return false;
  // A miss must release the shared lock, or two of its holders would deadlock when both go on to `grantSlots`.
  return tryInSavepoint(transaction, async () => {
    await lock(transaction, SHARED_QUEUE_LOCK, `${QUEUE_LOCK}/${task.seq % LANES}`);
    return markSlotGrantedIfRoom(transaction, task, {
      headroom: LANES,
      defaultMaxConcurrent: DEFAULT_QUEUE_LIMITS.maxConcurrent,
    });
  });
}

/** The ids of the tasks that fit within their agent's limit. Each task is counted against `freeByAgent`. */
function chooseWithinAgentLimits(
  tasks: Pick<TaskRow, 'task_id' | 'agent'>[],
  freeByAgent: Map<string | null, number>,
): string[] {
  const chosen: string[] = [];
  for (const { task_id, agent } of tasks) {
    const free = freeByAgent.get(agent);
    if (free === undefined || free > 0) chosen.push(task_id);
    if (free !== undefined) freeByAgent.set(agent, free - 1);
  }
  return chosen;
}

/** Grants the free slots to waiting tasks, by priority and then age, skipping those whose agent is at its limit. */
export async function grantSlots(transaction: Db): Promise<{ grants: Grant[]; maxQueued: number }> {
  await lockQueue(transaction);
  const state = await readQueueState(transaction);
  const freeByAgent = new Map(Object.entries(state.free_slots_by_agent ?? {}));
  const grants: Grant[] = [];
  let freeSlots = (state.max_concurrent ?? DEFAULT_QUEUE_LIMITS.maxConcurrent) - state.slots_in_use;
  while (freeSlots > 0) {
    const fullAgents = [...freeByAgent].flatMap(([agent, free]) => (free > 0 ? [] : agent));
    const limit = Math.min(freeSlots, MAX_GRANTS_PER_BATCH);
    const waiting = await listNextInQueue(transaction, { exceptAgents: fullAgents, limit });
    const chosen = chooseWithinAgentLimits(waiting, freeByAgent);
    if (chosen.length === 0) break;
    const granted = await markSlotsGranted(transaction, chosen);
    grants.push(...granted);
    freeSlots -= granted.length;
    if (waiting.length < limit) break;
  }
  return { grants, maxQueued: state.max_queued ?? DEFAULT_QUEUE_LIMITS.maxQueued };
}

/** If a signal is lost, the slot stays `granted`, and reconciliation sends the signal again. */
export async function sendGrants({ temporal, log }: Deps<'temporal' | 'log'>, grants: Grant[]): Promise<void> {
  const send = (grant: Grant): Promise<unknown> => {
    const { task_id, attempt } = grant;
    // A task that was parked gets several slots, so each later one names the attempt that it follows.
    const which =
      attempt > 0 ? { identity: `${task_id}/${attempt}`, args: [attempt] } : { identity: task_id, args: [] };
    return signalOnce(temporal, grant, { name: SIGNALS.slotGranted, ...which });
  };
  await runBatch(grants, 10, send).catch((error: unknown) => {
    log.warn({ error: describeError(error) }, 'Could not tell a task of its slot; a periodic job will');
  });
}

export async function fillSlots(deps: Deps<'db' | 'temporal' | 'log'>): Promise<void> {
  const { grants } = await deps.db.transaction().execute(grantSlots);
  await sendGrants(deps, grants);
}

/** Frees a task's slot and passes it on. */
export async function releaseSlot(deps: Deps<'db' | 'temporal' | 'log'>, taskId: string): Promise<void> {
  // With this lock, a task that is being queued either sees the slot free, or is seen here as waiting.
  await markSlotReleased(deps.db, taskId, SHARED_QUEUE_LOCK);
  if (await hasWaitingTask(deps.db)) await fillSlots(deps);
}

/** Passes on the slot of a task that is being parked. */
export async function parkSlot(deps: Deps<'db' | 'temporal' | 'log'>, ref: AttemptRef): Promise<void> {
  await markSlotParked(deps.db, ref, SHARED_QUEUE_LOCK);
  await fillSlots(deps);
}
