import type { AttemptRef } from '../../contract/workflow/progress.js';
import type { Db } from '../../platform/db/schema.js';
import { attemptName, type ObservedAttempt, type PodTimes } from '../../platform/runtimes/runtime.js';
import { recordPodTimes } from './store/evidence.js';

/** A pod that exists is seen again at each reconciliation. One that is gone is kept for its attempt's ending. */
const FORGET_AFTER_MS = 15 * 60_000;

interface Entry extends AttemptRef {
  times: PodTimes;
  seenAt: number;
  isStored: boolean;
}

/**
 * What this worker's watch has seen of each pod's start. It is stored with the attempt's start and with its ending,
 * which costs no statement. A periodic job stores the rest, so that a slow start shows while it goes on.
 */
export class PodTimesCache {
  private readonly entries = new Map<string, Entry>();

  note({ taskId, attempt, podTimes }: ObservedAttempt): void {
    if (!podTimes) return;
    const name = attemptName({ taskId, attempt });
    const known = this.entries.get(name);
    // The first sighting is the most exact.
    const scheduledAt = known?.times.scheduledAt ?? podTimes.scheduledAt;
    const runningAt = known?.times.runningAt ?? podTimes.runningAt;
    const isStored = known?.isStored && scheduledAt === known.times.scheduledAt && runningAt === known.times.runningAt;
    const times = { scheduledAt, runningAt };
    this.entries.set(name, { taskId, attempt, times, seenAt: Date.now(), isStored: isStored ?? false });
  }

  of(ref: AttemptRef): PodTimes | undefined {
    return this.entries.get(attemptName(ref))?.times;
  }

  /** One statement for all pods, and none if nothing has changed. */
  async store(db: Db): Promise<void> {
    for (const [name, { seenAt }] of this.entries) if (Date.now() - seenAt > FORGET_AFTER_MS) this.entries.delete(name);
    const changed = [...this.entries.values()].filter(({ isStored }) => !isStored);
    if (changed.length > 0) await recordPodTimes(db, changed);
    for (const entry of changed) entry.isStored = true;
  }
}
