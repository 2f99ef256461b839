import { KIB } from '../../contract/api/limits.js';
import type { AttemptRef } from '../../contract/workflow/progress.js';
import { sleep } from '../../lib/timing.js';
import type { AttemptRow } from '../../platform/db/schema.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import { findAttempt, updateAttempt } from '../attempts/store.js';
import type { WorkerServices } from '../services.js';
import { openCapture, openEndCapture } from './capture.js';
import { awaitFollower } from './followers.js';

const FOLLOWER_TIMEOUT_MS = 5000;
const LOG_TIMEOUT_MS = 15_000;
const LAST_WRITE_MS = 1000;
const CHEAP_TO_READ_AGAIN_BYTES = 256 * KIB;

interface RestOfLog {
  /** Waits for the log to end by itself, for at most this long. */
  wait(milliseconds: number): Promise<unknown>;
  /** Once the agent is stopped: keeps all that can still be read, and the end in any case. */
  finish(): Promise<void>;
}

/** A follower's stream also ends when a proxy or a kubelet closes it, so a short log is read once more. */
function isWhole(spec: TaskSpec, row: AttemptRow | undefined): boolean {
  return !row || (row.log_complete && (spec.runnerType !== undefined || row.log_end > CHEAP_TO_READ_AGAIN_BYTES));
}

/**
 * Starts to copy what the log lacks of an agent that is about to be stopped. `done` closes every stream.
 * A log that is `atRest` stays until `finish` has returned; any other may go at any moment.
 */
export async function openRestOfLog(
  services: WorkerServices,
  spec: TaskSpec,
  ref: AttemptRef,
  { atRest, done }: { atRest: boolean; done: AbortSignal },
): Promise<RestOfLog> {
  const usesRunner = spec.runnerType !== undefined;
  const before = await findAttempt(services.db, ref);
  const wasWhole = isWhole(spec, before);
  if (wasWhole && usesRunner) return { wait: () => Promise.resolve(), finish: () => Promise.resolve() };
  const followerIsLate = new AbortController();
  const copyIsLate = new AbortController();
  const copy = wasWhole
    ? () => Promise.resolve(true)
    : await openCapture(services, spec, ref, { signal: AbortSignal.any([done, copyIsLate.signal]) });
  const end = usesRunner || atRest ? undefined : await openEndCapture(services, spec, ref, done);
  const addEnd = async (): Promise<void> => {
    const last = end ?? (await openEndCapture(services, spec, ref, done));
    await Promise.race([last.done, sleep(end ? FOLLOWER_TIMEOUT_MS : LOG_TIMEOUT_MS, done)]);
    await last.add();
  };

  const copyAfterFollower = async (): Promise<boolean> => {
    await awaitFollower(services, ref, AbortSignal.any([done, followerIsLate.signal]));
    return isWhole(spec, await findAttempt(services.db, ref)) || copy();
  };
  // An attempt that is being stopped gets no new follower.
  const copied = before?.log_reader ? copyAfterFollower() : copy();
  // It may fail at a moment when nothing waits for it.
  copied.catch(() => undefined);
  const wait = (milliseconds: number): Promise<unknown> => Promise.race([copied, sleep(milliseconds, done)]);

  return {
    wait: (milliseconds) => Promise.race([Promise.all([copied, end?.done]), sleep(milliseconds, done)]),
    async finish(): Promise<void> {
      await wait(FOLLOWER_TIMEOUT_MS);
      followerIsLate.abort();
      const gotToTheEnd = await wait(LOG_TIMEOUT_MS);
      // The runner sends the end of its log itself.
      if (usesRunner) return;
      const row = await findAttempt(services.db, ref);
      if (gotToTheEnd || row?.log_complete) {
        // A stream that is behind when its node rotates the log ends early, as if it were whole.
        return (row?.log_end ?? 0) > CHEAP_TO_READ_AGAIN_BYTES ? addEnd() : undefined;
      }
      // Whatever is still copying would write over the end.
      copyIsLate.abort();
      if (row?.log_reader) {
        await updateAttempt(services.db, ref, { log_reader: null });
        await sleep(LAST_WRITE_MS, done);
      }
      await copied;
      await addEnd();
    },
  };
}
