import type { Deps } from '../../features/deps.js';
import { describeError } from '../../lib/errors.js';
import { sleep } from '../../lib/timing.js';
import { metrics } from '../../platform/telemetry/metrics.js';

export interface Job {
  /** Identifies it in the log and in `longhaul_job_seconds`. */
  name: string;
  /** The default is `LONGHAUL_SWEEP_SECONDS`. */
  intervalMs?: number;
  /** A notification on one of these also starts a run. */
  topics?: string[];
  /** A wait before each run, so that one run covers a burst of notifications. */
  debounceMs?: number;
  /** A wait after each successful run, for a job whose cost grows with the installation. */
  backoffMs?: () => number;
  /** Absent where the settings turn the job off. */
  run: (() => Promise<unknown>) | undefined;
}

async function repeat(
  { changes, log, settings }: Deps<'changes' | 'settings' | 'log'>,
  job: Job,
  signal: AbortSignal,
): Promise<void> {
  const { name, intervalMs = settings.reconcileSeconds * 1000, topics = [], debounceMs, backoffMs, run } = job;
  if (!run) return;
  for await (const _ of changes.watch(topics, signal, intervalMs)) {
    if (debounceMs) await sleep(debounceMs, signal);
    const stopTimer = metrics.jobs.startTimer({ name });
    try {
      await run();
      stopTimer({ outcome: 'ok' });
      if (backoffMs) await sleep(backoffMs(), signal);
    } catch (error) {
      if (signal.aborted) return;
      stopTimer({ outcome: 'failed' });
      log.warn({ job: name, error: describeError(error) }, 'A periodic job failed, and will run again');
    }
  }
}

/** Runs each job at once and then repeatedly, until the signal aborts. A job never overlaps itself in one worker. */
export async function runJobs(
  deps: Deps<'changes' | 'settings' | 'log'>,
  jobs: Job[],
  signal: AbortSignal,
): Promise<void> {
  await Promise.all(jobs.map((job) => repeat(deps, job, signal)));
}
