import type { AttemptRef } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { attemptName, type ObservedAttempt } from '../../platform/runtimes/runtime.js';
import { findAttempt, keyOf, updateAttempt } from '../attempts/store.js';
import type { WorkerServices } from '../services.js';
import { requireTask, specOf } from '../tasks/store.js';
import { runtimeOf } from '../warm-pools/locate.js';
import { openCapture } from './capture.js';

/** Ships the logs of programs that run without the runner. One worker follows each, until it dies. */
export class LogFollowers {
  private readonly following = new Map<string, AbortController>();

  constructor(private readonly services: WorkerServices) {}

  ensure(ref: ObservedAttempt): void {
    const name = attemptName(ref);
    if (this.following.has(name)) return;
    const stop = new AbortController();
    this.following.set(name, stop);
    this.follow(ref, stop.signal)
      .catch((error: unknown) => {
        if (!stop.signal.aborted)
          this.services.log.warn({ task_id: ref.taskId, error: describeError(error) }, 'Could not follow a log');
      })
      .finally(() => this.following.delete(name));
  }

  names(): string[] {
    return [...this.following.keys()];
  }

  /** A stream from a lost node would stay open for ever. */
  close(name: string): void {
    this.following.get(name)?.abort();
  }

  private async follow(ref: ObservedAttempt, signal: AbortSignal): Promise<void> {
    const { db, workerId } = this.services;
    const others = db
      .selectFrom('workers')
      .select('worker_id')
      .where('alive_until', '>', new Date())
      .where('worker_id', '!=', workerId);
    const claimed = await db
      .updateTable('attempts')
      .set({ launched: true, log_reader: workerId, log_complete: false })
      .where((where) => where.and({ ...keyOf(ref), stopped: false }))
      .where('completed_at', 'is', null)
      .where((where) => where.or([where('log_reader', 'is', null), where('log_reader', 'not in', others)]))
      .returning('attempt')
      .executeTakeFirst();
    if (!claimed) return;
    const spec = specOf(await requireTask(db, ref.taskId));
    // Every worker sees the pod run, and only this one has got here.
    void runtimeOf(this.services, spec).tightenDeadline?.(ref);
    const mayWrite = async (): Promise<boolean> => (await findAttempt(db, ref))?.log_reader === workerId;
    const copy = await openCapture(this.services, spec, ref, { signal, mayWrite });
    await updateAttempt(db, ref, { log_complete: await copy(), log_reader: null }, { announced: true });
  }
}

/** Waits for an attempt's follower, if it has one. */
export async function awaitFollower(
  { db, changes }: WorkerServices,
  ref: AttemptRef,
  giveUp: AbortSignal,
): Promise<void> {
  for await (const _ of changes.watch(ref.taskId, giveUp)) {
    if (!(await findAttempt(db, ref))?.log_reader) return;
  }
}
