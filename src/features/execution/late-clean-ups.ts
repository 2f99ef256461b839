import { sql } from 'kysely';
import { describeError } from '../../lib/errors.js';
import { abortAfter } from '../../lib/timing.js';
import type { TaskRow } from '../../platform/db/schema.js';
import { workflowState } from '../../platform/temporal/calls.js';
import { findAttempt } from '../attempts/store.js';
import { releaseSlot } from '../queue/queue.js';
import type { WorkerServices } from '../services.js';
import { specOf } from '../tasks/store.js';
import { cleanUpTask } from './stop.js';

const MAX_AT_ONCE = 50;
const MARGIN_SECONDS = 80;

/** Finishes the clean-ups that a workflow could not: it was terminated, or a runtime or the store was down. */
export class LateCleanUps {
  private readonly running = new Map<string, Promise<void>>();

  constructor(
    private readonly services: WorkerServices,
    private readonly signal: AbortSignal,
  ) {}

  /** Stopping an agent takes its grace, so the clean-ups go on after this returns. */
  async startDue(): Promise<void> {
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
      .limit(MAX_AT_ONCE)
      .execute();
    for (const task of tasks) {
      const { task_id } = task;
      if (this.running.has(task_id) || this.running.size >= MAX_AT_ONCE) continue;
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
    const timeoutMs = (services.settings.stopGraceSeconds + MARGIN_SECONDS) * 1000;
    await cleanUpTask(services, task.task_id, abortAfter(this.signal, timeoutMs));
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
