import type { AttemptRef } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { attemptName, type ObservedAttempt } from '../../platform/runtimes/runtime.js';
import { releaseAttemptLog, revokeLogReader } from '../attempts/store/evidence.js';
import { claimAttemptLog } from '../attempts/store/lifecycle.js';
import { findAttempt } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { specOf } from '../tasks/spec.js';
import { requireTask } from '../tasks/store/reads.js';
import { runtimeOf } from '../warm-pools/locate.js';
import { HEARTBEAT_MS, isSilent } from '../workers/heartbeat.js';
import { openCapture, type CaptureDeps } from './capture.js';

/** One heartbeat's interval, and time for a busy worker to be late. */
const MAX_SILENCE_MS = HEARTBEAT_MS + 2000;

export type FollowerDeps = CaptureDeps & Deps<'workerId'>;

/** Copies the logs of programs that run without the runner. One worker follows each log, until that worker dies. */
export class LogFollowers {
  private readonly following = new Map<string, AbortController>();

  constructor(private readonly deps: FollowerDeps) {}

  ensure(ref: ObservedAttempt): void {
    const name = attemptName(ref);
    if (this.following.has(name)) return;
    const stop = new AbortController();
    this.following.set(name, stop);
    this.follow(ref, stop.signal)
      .catch((error: unknown) => {
        if (!stop.signal.aborted)
          this.deps.log.warn({ task_id: ref.taskId, error: describeError(error) }, 'Could not follow a log');
      })
      .finally(() => this.following.delete(name));
  }

  names(): string[] {
    return [...this.following.keys()];
  }

  /** Stops following an attempt. Without this, a stream from a lost node would stay open for ever. */
  close(name: string): void {
    this.following.get(name)?.abort();
  }

  private async follow(ref: ObservedAttempt, signal: AbortSignal): Promise<void> {
    const { db, workerId } = this.deps;
    const claimed = await claimAttemptLog(db, ref, workerId);
    if (!claimed) return;
    const spec = specOf(await requireTask(db, ref.taskId));
    // Every worker sees the pod run. Tightening after the claim means that only one of them sends the request.
    void runtimeOf(this.deps, spec).tightenDeadline?.(ref);
    const mayWrite = async (): Promise<boolean> => (await findAttempt(db, ref))?.log_reader === workerId;
    const copy = await openCapture(this.deps, spec, ref, { signal, mayWrite });
    await releaseAttemptLog(db, ref, { complete: await copy(claimed) });
  }
}

/** Waits for an attempt's follower, if it has one. A follower whose worker was killed never finishes, and is revoked. */
export async function awaitFollower(
  { db, changes }: Deps<'db' | 'changes'>,
  ref: AttemptRef,
  signal: AbortSignal,
): Promise<void> {
  for await (const _ of changes.watch(ref.taskId, signal)) {
    const reader = (await findAttempt(db, ref))?.log_reader;
    if (!reader) return;
    if (await isSilent(db, reader, MAX_SILENCE_MS)) return revokeLogReader(db, ref);
  }
}
