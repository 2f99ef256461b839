import { describeError } from '../../contract/errors.js';
import type { Services } from '../services.js';

interface Chore {
  /** Completes "Could not …". */
  what: string;
  /** Without one, it is done at each sweep only. */
  topic?: string;
  /** Instead of the time between sweeps. */
  everyMs?: number;
  work: () => Promise<unknown>;
}

/** Does each chore at once, after each change to its topic and at each sweep, until the signal aborts. */
export async function doChores(
  { changes, log, settings }: Services,
  signal: AbortSignal,
  chores: Chore[],
): Promise<void> {
  const repeat = async ({ what, topic = what, everyMs = settings.sweepSeconds * 1000, work }: Chore): Promise<void> => {
    for await (const _ of changes.of(topic, signal, everyMs)) {
      await work().catch(
        (error: unknown) => signal.aborted || log.warn({ error: describeError(error) }, `Could not ${what}`),
      );
    }
  };
  await Promise.all(chores.map(repeat));
}
