import type { ColumnType, Generated, Selectable } from 'kysely';
import type { Snippet } from '../../../contract/api/sessions.js';

export type Label = 'summary' | 'workspace';

export interface SessionIndexTable {
  search_key: number;
  /** Only the worker that holds this lease writes to the session's index. */
  lease: string | null;
  leased_until: Generated<Date>;
  /** How far the session's history and tasks have been read. */
  progress: ColumnType<unknown, never, string>;
  next_position: Generated<number>;
  /** The length of the text in the last segment. */
  segment_characters: Generated<number>;
  message_count: Generated<number>;
  /** The number of events in the session's tasks when they were last read. */
  event_count: Generated<number>;
  /** The `seq` of the last task whose tags were copied to the session. */
  tagged_seq: Generated<number>;
}

export interface SessionEntriesTable {
  search_key: number;
  /** Rises through the session, with gaps. A label's is negative. */
  position: number;
  at: Date;
  task_id: string | null;
  kind: Exclude<Snippet['kind'], Label | 'id'>;
  /** Marks a text about the session, outside its transcript. Its kind is `name`, which earlier releases can show. */
  label: Label | null;
  tool: string | null;
  call_id: string | null;
  /** Marks a tool result that is an error, or a note of low confidence. */
  flagged: boolean;
  /** A long text is split over several entries, and this marks all but the first. */
  continues: boolean;
  text: string;
  /** The text's stems in order, with a space on each side of each. A phrase is a substring of this. */
  stems: string;
}

/** The inverted index: a row for each stem in each segment of a session. */
export interface SessionTermsTable {
  search_key: number;
  segment: number;
  /** The segment's first entry that has the stem. */
  position: number;
  weight: number;
  term: string;
  /** A Bloom filter of the stems that come next. */
  followers: Uint8Array;
}

export interface SessionSummariesTable {
  session_id: string;
  generated: string | null;
  generated_at: Date | null;
  edited: string | null;
  edited_at: Date | null;
  /** Identifies the session's content when a summary was last scheduled, so that only a change schedules another. */
  covers: string | null;
  due_at: Date | null;
  /** A person asked for it, so it goes first. */
  requested: Generated<boolean>;
  running: Generated<boolean>;
  task_id: string | null;
  error: string | null;
}

export interface SessionImportsTable {
  session_id: string;
  object_key: string;
  sha256: string;
  first_at: Date;
  last_at: Date;
  /** The `READER_VERSION` with which the file was last indexed. */
  reader_version: Generated<number>;
}

/** The local history files that were imported. */
export interface HistoryFilesTable {
  path: string;
  /** The file's size and modification time when it was last read. */
  stamp: string;
}

export interface TagsTable {
  name: string;
  color: string;
}

export interface SessionTagsTable {
  session_id: string;
  name: string;
}

export type IndexRow = Selectable<SessionIndexTable>;
export type EntryRow = Selectable<SessionEntriesTable>;
export type ImportRow = Selectable<SessionImportsTable>;
export type SummaryRow = Selectable<SessionSummariesTable>;
