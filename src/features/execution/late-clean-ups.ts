import { describeError } from '../../lib/errors.js';
import { abortAfter } from '../../lib/timing.js';
import type { TaskRow } from '../../platform/db/tables/tasks.js';
import { workflowState } from '../../platform/temporal/calls.js';
import { findAttempt, refOf } from '../attempts/store/lookups.js';
import { releaseSlot } from '../queue/queue.js';
import { specOf } from '../tasks/spec.js';
import { cleanUpTask, type CleanUpDeps } from './clean-up.js';
import { sampleTasksToCleanUp } from './queries.js';

const MAX_CONCURRENT = 50;
const MARGIN_SECONDS = 80;

/** Finishes the clean-ups that workflows could not, because they were terminated or a runtime or the store was down. */
export class LateCleanUps {
  private readonly running = new Map<string, Promise<void>>();

  constructor(
    private readonly deps: CleanUpDeps,
    private readonly signal: AbortSignal,
  ) {}

  /** Stopping an agent can take its whole grace period, so the clean-ups go on after this returns. */
  async startDue(): Promise<void> {
    for (const task of await sampleTasksToCleanUp(this.deps.db, MAX_CONCURRENT)) {
      const { task_id } = task;
      if (this.running.has(task_id) || this.running.size >= MAX_CONCURRENT) continue;
      const work = this.finish(task)
        .catch((error: unknown) =>
          this.deps.log.warn({ task_id, error: describeError(error) }, 'Could not clean up yet'),
        )
        .finally(() => this.running.delete(task_id));
      this.running.set(task_id, work);
    }
  }

  async settled(): Promise<void> {
    await Promise.all(this.running.values());
  }

  private async finish(task: TaskRow): Promise<void> {
    const { deps } = this;
    if ((await workflowState(deps.temporal, task)) === 'RUNNING') return;
    if (task.slot && (await this.isPastHardDeadline(task))) await releaseSlot(deps, task.task_id);
    const timeoutMs = (deps.settings.stopGraceSeconds + MARGIN_SECONDS) * 1000;
    await cleanUpTask(deps, task.task_id, abortAfter(this.signal, timeoutMs));
  }

  /** By this deadline even an unreachable node has ended the pod, so the slot can be freed without a confirmed stop. */
  private async isPastHardDeadline(task: TaskRow): Promise<boolean> {
    const attempt = await findAttempt(this.deps.db, refOf(task));
    if (!attempt) return true;
    const { startTimeoutSeconds, timeoutSeconds, inputTimeoutSeconds = 0 } = specOf(task);
    const seconds = startTimeoutSeconds + timeoutSeconds + this.deps.settings.stopGraceSeconds + MARGIN_SECONDS;
    // Waits for a person may have held the runner's clock until the ending. After that, one more wait can go unanswered.
    const from = (inputTimeoutSeconds > 0 && task.ended_at) || attempt.launched_at;
    return Date.now() > from.getTime() + (seconds + inputTimeoutSeconds) * 1000;
  }
}
