import type { ColumnType, Generated, Selectable } from 'kysely';
import type { Snippet } from '../../../contract/api/sessions.js';

/** What this migration adds to `sessions`. */
export interface SessionSearchColumns {
  /** Stands for the session in the index, in a quarter of the bytes. */
  search_key: Generated<number>;
  /** The `updated_at` that the index reflects. */
  indexed_at: Date | null;
  duration_seconds: Generated<number>;
  /** Longhaul's own work, a summary or a trigger's command, which is not listed, searched or summarised. */
  is_internal: Generated<boolean>;
}

interface SessionIndexTable {
  search_key: number;
  /** Only the holder writes to the session's index. */
  lease: string | null;
  leased_until: Generated<Date>;
  /** How far the session's history and tasks have been read. */
  progress: ColumnType<unknown, never, string>;
  next_position: Generated<number>;
  /** The length of the text in the last segment. */
  segment_characters: Generated<number>;
  message_count: Generated<number>;
  /** The sum over its tasks when they were last read. */
  event_count: Generated<number>;
  /** The last task whose tags the session has taken. */
  tagged_seq: Generated<number>;
}

interface SessionEntriesTable {
  search_key: number;
  /** Rises through the session, with gaps. */
  position: number;
  at: Date;
  task_id: string | null;
  kind: Snippet['kind'];
  tool: string | null;
  call_id: string | null;
  /** A result that is an error, or a note of low confidence. */
  flagged: boolean;
  continues: boolean;
  text: string;
  /** The text's stems in order, with a space on each side of each. A phrase is a substring of this. */
  stems: string;
}

/** The inverted index: a row for each stem in each segment of a session. */
interface SessionTermsTable {
  search_key: number;
  segment: number;
  /** The segment's first entry that has the stem. */
  position: number;
  weight: number;
  term: string;
  /** A Bloom filter of the stems that come next. */
  followers: Uint8Array;
}

interface SessionSummariesTable {
  session_id: string;
  generated: string | null;
  generated_at: Date | null;
  edited: string | null;
  edited_at: Date | null;
  /** Names the state of the session for which a summary was last made due. */
  covers: string | null;
  due_at: Date | null;
  /** A person asked for it, so it goes first. */
  requested: Generated<boolean>;
  running: Generated<boolean>;
  task_id: string | null;
  error: string | null;
}

interface SessionImportsTable {
  session_id: string;
  object_key: string;
  sha256: string;
  first_at: Date;
  last_at: Date;
  /** The `READER_VERSION` with which the file was last indexed. */
  reader_version: Generated<number>;
}

/** The chat calls that have had no answer, for a client's retry to find. */
interface OpenChatCallsTable {
  task_id: string;
  fingerprint: string;
  /** That of the latest try; null for a client that does not count. */
  retry_count: number | null;
  /** The request that waits for the answer, if one does. */
  holder: string | null;
  hung_up: Generated<boolean>;
  /** Rises with each change, and each time the holder shows that it is alive. */
  version: Generated<number>;
  seen_at: Generated<Date>;
}

export interface SearchTables {
  session_index: SessionIndexTable;
  session_entries: SessionEntriesTable;
  session_terms: SessionTermsTable;
  session_imports: SessionImportsTable;
  /** The size and time of each local history file when it was last read. */
  history_files: { path: string; stamp: string };
  tags: { name: string; color: string };
  session_tags: { session_id: string; name: string };
  session_summaries: SessionSummariesTable;
  open_chat_calls: OpenChatCallsTable;
  /** Only a 0.1 API writes this: the task of its latest chat call with each content. */
  chat_calls: { fingerprint: string; task_id: string; at: Generated<Date> };
}

export type IndexRow = Selectable<SessionIndexTable>;
export type EntryRow = Selectable<SessionEntriesTable>;
export type ImportRow = Selectable<SessionImportsTable>;
export type SummaryRow = Selectable<SessionSummariesTable>;
