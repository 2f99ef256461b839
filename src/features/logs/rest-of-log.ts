import { KIB } from '../../contract/api/limits.js';
import { sleep } from '../../lib/timing.js';
import type { AttemptRow } from '../../platform/db/tables/attempts.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { revokeLogReader } from '../attempts/store/evidence.js';
import { findAttempt, refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { openCapture, openEndCapture, type CaptureDeps } from './capture.js';
import { awaitFollower } from './followers.js';

const FOLLOWER_TIMEOUT_MS = 5000;
const LOG_TIMEOUT_MS = 15_000;
/** How long a follower's write may still take after its claim was revoked. */
const LAST_WRITE_MS = 1000;
/** A log up to this size is cheap to read again, and too short for a node to have rotated it. */
const SHORT_LOG_BYTES = 256 * KIB;

interface LogDrain {
  /** Waits for the log to end by itself, for at most this long. */
  wait(milliseconds: number): Promise<unknown>;
  /** Call this once the agent is stopped. It stores all that can still be read, and the last lines in any case. */
  finish(): Promise<void>;
}

interface DrainOptions {
  /** The agent has ended, and the runtime keeps its log until `finish` returns. Otherwise it may go at any time. */
  atRest: boolean;
  /** Closes every stream. */
  done: AbortSignal;
}

/** A follower's stream also ends when a proxy or a kubelet closes it, so a short log is read once more. */
function isComplete(spec: TaskSpec, row: AttemptRow | undefined): boolean {
  return !row || (row.log_complete && (spec.runnerType !== undefined || row.log_end > SHORT_LOG_BYTES));
}

/**
 * Starts to copy the output that the log still lacks, for an agent that is about to be stopped.
 * `before` is its attempt's row, from any time since the attempt was closed.
 */
export async function openRestOfLog(
  deps: CaptureDeps & Deps<'changes'>,
  spec: TaskSpec,
  before: AttemptRow,
  options: DrainOptions,
): Promise<LogDrain> {
  const { db } = deps;
  const { done } = options;
  const usesRunner = spec.runnerType !== undefined;
  const ref = refOf(before);
  const wasComplete = isComplete(spec, before);
  if (wasComplete && usesRunner) return { wait: () => Promise.resolve(), finish: () => Promise.resolve() };

  // The streams are opened before the agent is stopped, because stopping a pod deletes its log.
  const stopAwaitingFollower = new AbortController();
  const stopCopying = new AbortController();
  const copy = wasComplete
    ? (): Promise<boolean> => Promise.resolve(true)
    : await openCapture(deps, spec, ref, { signal: AbortSignal.any([done, stopCopying.signal]) });
  const openedEnd = usesRunner || options.atRest ? undefined : await openEndCapture(deps, spec, ref, done);

  const addLastLines = async (): Promise<void> => {
    const end = openedEnd ?? (await openEndCapture(deps, spec, ref, done));
    const timeoutMs = openedEnd ? FOLLOWER_TIMEOUT_MS : LOG_TIMEOUT_MS;
    const wasReadWhole = await Promise.race([end.done, sleep(timeoutMs, done)]);
    await end.add({ areFinal: options.atRest && wasReadWhole === true });
  };
  const copyAfterFollower = async (): Promise<boolean> => {
    await awaitFollower(deps, ref, AbortSignal.any([done, stopAwaitingFollower.signal]));
    const row = await findAttempt(db, ref);
    return isComplete(spec, row) || copy(row);
  };
  // An attempt that is being stopped gets no new follower, so only the one that it had can compete with the copy.
  const copied = before.log_reader ? copyAfterFollower() : copy(before);
  // The copy may fail while nothing awaits it, which must not count as an unhandled rejection.
  copied.catch(() => undefined);
  const awaitCopy = (milliseconds: number): Promise<unknown> => Promise.race([copied, sleep(milliseconds, done)]);

  return {
    wait: (milliseconds) => Promise.race([Promise.all([copied, openedEnd?.done]), sleep(milliseconds, done)]),
    async finish(): Promise<void> {
      await awaitCopy(FOLLOWER_TIMEOUT_MS);
      stopAwaitingFollower.abort();
      const reachedEnd = await awaitCopy(LOG_TIMEOUT_MS);
      // The runner sends the end of its log itself.
      if (usesRunner) return;
      const row = await findAttempt(db, ref);
      // A stream that is behind when its node rotates the log ends early, yet looks complete. A short log is not rotated.
      if ((reachedEnd || row?.log_complete) && (row?.log_end ?? 0) <= SHORT_LOG_BYTES) return;
      // Stop this copy and the follower, since either would write over the last lines. Even if this copy has reached the
      // end, the follower may still be reading a file from before a rotation.
      stopCopying.abort();
      if (row?.log_reader) {
        await revokeLogReader(db, ref);
        await sleep(LAST_WRITE_MS, done);
      }
      await copied;
      await addLastLines();
    },
  };
}
