import { sql } from 'kysely';
import { describeError, Refusal } from '../../contract/errors.js';
import { inParallel, withTimeout } from '../../system/timing.js';
import { workflowState } from '../../temporal/calls.js';
import { scheduledInputs } from '../../triggers/in-use.js';
import { cleanUpTask } from '../agents/stop.js';
import { deleteTask } from '../delete.js';
import { releaseSlot } from '../queue.js';
import { findAttempt, specOf } from '../rows.js';
import type { TaskRow } from '../../db/schema.js';
import type { WorkerServices } from '../services.js';
import { isTaskInUse } from './retention.js';

const BATCH = 200;
const MOST_AT_ONCE = 50;
const MARGIN_SECONDS = 80;

/** Finishes the clean-ups that a workflow could not: it was terminated, or a runtime or the store was down. */
export class LateCleanUps {
  private readonly running = new Map<string, Promise<void>>();

  constructor(
    private readonly services: WorkerServices,
    private readonly signal: AbortSignal,
  ) {}

  /** Stopping an agent takes its grace, so the clean-ups go on after this returns. */
  async sweep(): Promise<void> {
    const { db } = this.services;
    const unfinished = db
      .selectFrom('attempts')
      .select('task_id')
      .where('cleaned', '=', false)
      .union(
        db
          .selectFrom('tasks')
          .select('task_id')
          .where(sql<boolean>`slot in ('granted', 'held')`),
      );
    const tasks = await db
      .selectFrom('tasks')
      .selectAll()
      .where('task_id', 'in', unfinished)
      .where('ended_at', 'is not', null)
      // At random, so that some that always fail cannot keep the others waiting.
      .orderBy(sql`random()`)
      .limit(MOST_AT_ONCE)
      .execute();
    for (const task of tasks) {
      const { task_id } = task;
      if (this.running.has(task_id) || this.running.size >= MOST_AT_ONCE) continue;
      const work = this.finish(task)
        .catch((error: unknown) =>
          this.services.log.warn({ task_id, error: describeError(error) }, 'Could not clean up yet'),
        )
        .finally(() => this.running.delete(task_id));
      this.running.set(task_id, work);
    }
  }

  async settled(): Promise<void> {
    await Promise.all(this.running.values());
  }

  private async finish(task: TaskRow): Promise<void> {
    const { services } = this;
    if ((await workflowState(services.temporal, task)) === 'RUNNING') return;
    if (task.slot && (await this.isPastHardDeadline(task))) await releaseSlot(services, task.task_id);
    const patienceMs = (services.settings.stopGraceSeconds + MARGIN_SECONDS) * 1000;
    await cleanUpTask(services, task.task_id, withTimeout(this.signal, patienceMs));
  }

  /** By then even a node that cannot be reached has ended the pod. */
  private async isPastHardDeadline(task: TaskRow): Promise<boolean> {
    const attempt = await findAttempt(this.services.db, { taskId: task.task_id, attempt: task.attempt });
    if (!attempt) return true;
    const { startTimeoutSeconds, timeoutSeconds } = specOf(task);
    const seconds = startTimeoutSeconds + timeoutSeconds + this.services.settings.stopGraceSeconds + MARGIN_SECONDS;
    return Date.now() > attempt.launched_at.getTime() + seconds * 1000;
  }
}

export async function sweepExpired(services: WorkerServices): Promise<void> {
  const { db, settings } = services;
  if (!settings.retentionMs) return;
  const expiry = new Date(Date.now() - settings.retentionMs);
  const old = db.selectFrom('tasks').select('task_id').where('ended_at', '<', expiry);
  if (!(await old.limit(1).executeTakeFirst())) return;
  const expired = await old
    .where('task_id', 'not in', db.selectFrom('attempts').select('task_id').where('cleaned', '=', false))
    .where(sql<boolean>`not ${isTaskInUse(await scheduledInputs(services), expiry)}`)
    .orderBy('ended_at')
    .limit(BATCH)
    .execute();
  const failures: unknown[] = [];
  await inParallel(expired, 5, ({ task_id }) =>
    deleteTask(services, task_id, AbortSignal.abort()).catch((error: unknown) => {
      // A refusal means that another worker deleted it. Any other failure must not keep the rest from their turn.
      if (!(error instanceof Refusal)) failures.push(error);
    }),
  );
  if (failures.length > 0) throw failures[0];
}
