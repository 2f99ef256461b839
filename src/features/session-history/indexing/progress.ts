import type { Checklist } from '../../../contract/api/sessions.js';
import type { Entry, OpenCalls } from './entries.js';

export interface TaskProgress {
  seq: number;
  /** Changes when an earlier task of the session is deleted or gets a late event. */
  earlier: string;
  /** The last event that was read, and its attempt. */
  after: number;
  attempt: number;
  /** The first of the text deltas that no message has repeated yet. */
  deltasFrom?: number;
  /** The end of the agent's last message, to recognise a result that repeats it. */
  said: string;
  calls: OpenCalls;
  hasPrompt: boolean;
  ended: boolean;
}

/**
 * How far a session has been read. It is stored with the entries, so indexing continues from there after a crash.
 * Frozen: stored as JSON in `session_index`.
 */
export interface Progress {
  /** `sha256` is the file's, once all of it has been read. */
  history?: { count: number; digest: string; sha256?: string };
  task?: TaskProgress;
  checklist?: Checklist;
}

/** A reader updates the progress in place. At each yield, the progress covers exactly the entries yielded so far. */
export type Reading = AsyncIterable<Entry[]> | Iterable<Entry[]>;
