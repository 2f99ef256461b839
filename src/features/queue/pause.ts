// While the queue is paused, tasks are accepted but get no slot. A task that has a slot keeps it, and runs to its end.
import { pauseRequestSchema, QUEUE_TOPIC, type QueueStatus } from '../../contract/api/queue.js';
import { validate } from '../../contract/api/validation.js';
import { DEFAULT_QUEUE_LIMITS } from '../../platform/config/variables.js';
import { notify } from '../../platform/db/database.js';
import type { Db } from '../../platform/db/schema.js';
import { metrics } from '../../platform/telemetry/metrics.js';
import type { Deps } from '../deps.js';
import { readQueueSummary } from './queries.js';
import { fillSlots, lockQueue } from './queue.js';
import { deletePause, savePause } from './store.js';

const MAX_LISTED_TASKS = 20;
/** A slot is released without a notification, which would cost every task a statement. */
const DRAIN_POLL_MS = 500;

async function readQueueStatus(db: Db): Promise<QueueStatus> {
  const { paused_at, max_concurrent, max_queued, ...summary } = await readQueueSummary(db, MAX_LISTED_TASKS);
  return {
    paused: paused_at !== null,
    paused_at: paused_at?.toISOString() ?? null,
    drained: paused_at !== null && summary.running === 0,
    ...summary,
    max_concurrent: max_concurrent ?? DEFAULT_QUEUE_LIMITS.maxConcurrent,
    max_queued: max_queued ?? DEFAULT_QUEUE_LIMITS.maxQueued,
  };
}

/** The status once the queue is drained or not paused, or as it is when the signal aborts. */
export async function awaitDrained({ db, changes }: Deps<'db' | 'changes'>, signal: AbortSignal): Promise<QueueStatus> {
  let status: QueueStatus | undefined;
  for await (const _ of changes.watch(QUEUE_TOPIC, signal, DRAIN_POLL_MS)) {
    status = await readQueueStatus(db);
    if (status.drained || !status.paused) break;
  }
  return status as QueueStatus;
}

/** Once this returns, no process grants a slot. */
export async function pauseQueue({ db, log }: Deps<'db' | 'log'>, body: unknown, by: string): Promise<QueueStatus> {
  const reason = validate(pauseRequestSchema, body, 'pause request').reason ?? null;
  await db.transaction().execute(async (transaction) => {
    // Each grant reads the limits under this lock, so it has either committed by now, or will see the pause.
    await lockQueue(transaction);
    await savePause(transaction, { by, reason });
    await notify(transaction, QUEUE_TOPIC);
  });
  log.info({ by, reason }, 'Queue paused');
  return readQueueStatus(db);
}

/** After a crash between the two steps, a periodic job fills the slots. */
export async function resumeQueue(deps: Deps<'db' | 'temporal' | 'log'>, by: string): Promise<QueueStatus> {
  const { db, log } = deps;
  if (await deletePause(db)) log.info({ by }, 'Queue resumed');
  await fillSlots(deps);
  await notify(db, QUEUE_TOPIC);
  return readQueueStatus(db);
}

export async function readQueueGauges(db: Db): Promise<void> {
  const { paused_at, running } = await readQueueSummary(db, 0);
  metrics.queuePaused.set(Number(paused_at !== null));
  metrics.slotsInUse.set(running);
}
