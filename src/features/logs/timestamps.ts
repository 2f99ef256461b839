import type { AttemptRef } from '../../contract/workflow/progress.js';
import { endOf, type LogPiece } from '../../lib/log-window.js';
import type { Db } from '../../platform/db/schema.js';
import { findLogTimes, type LogTime } from './store.js';

const LINE_FEED = 0x0a;
/** It stands before Longhaul's own notices, and before output that an older release stored. */
const NO_TIME = '-'.padEnd('2026-01-01T00:00:00Z '.length);

/** A part of a log as it is read: the agent's output, or a notice, which has no place in that output. */
export type LogPart = (AttemptRef & LogPiece) | { bytes: Buffer };

/** Reads the times of one attempt's log, for offsets that only grow. */
class Times {
  private page: LogTime[] = [];
  private index = 0;
  /** The page has all the times that there are for the bytes before this offset. */
  private knownUpTo = 0;

  constructor(
    private readonly db: Db,
    readonly ref: AttemptRef,
  ) {}

  has(offset: number): boolean {
    return offset < this.knownUpTo;
  }

  /** `storedEnd` is an offset up to which the log is known to be stored, and so are its times. */
  async load(offset: number, storedEnd: number): Promise<void> {
    this.page = await findLogTimes(this.db, this.ref, { offset, since: this.page.at(-1)?.at });
    this.index = 0;
    this.knownUpTo = this.page.at(-1)?.stop ?? storedEnd;
  }

  stampAt(offset: number): string {
    while ((this.page[this.index]?.stop ?? Infinity) <= offset) this.index++;
    const time = this.page[this.index];
    return time && time.start <= offset ? `${time.at.toISOString().slice(0, 19)}Z ` : NO_TIME;
  }
}

/** Starts each line with the time at which its first byte arrived. Reading again gives the same bytes. */
export async function* withTimestamps(db: Db, parts: AsyncIterable<LogPart>): AsyncGenerator<Buffer> {
  let times: Times | undefined;
  let atLineStart = true;
  for await (const part of parts) {
    const { bytes } = part;
    // Latin-1 keeps each byte as it is, and a string is cheaper than a buffer for each line.
    let text = '';
    for (let start = 0, stop; start < bytes.length; start = stop) {
      if (atLineStart && 'offset' in part) {
        if (times?.ref.attempt !== part.attempt) times = new Times(db, part);
        if (!times.has(part.offset + start)) await times.load(part.offset + start, endOf(part));
        text += times.stampAt(part.offset + start);
      } else if (atLineStart) text += NO_TIME;
      stop = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
      text += bytes.toString('latin1', start, stop);
      atLineStart = bytes[stop - 1] === LINE_FEED;
    }
    yield Buffer.from(text, 'latin1');
  }
}
