import type { Generated, Selectable } from 'kysely';
import type { Json } from './columns.js';

export interface SessionsTable {
  session_id: string;
  source: 'task' | 'import';
  name: string;
  agent: string | null;
  /** The runner's adapter; null for a program that runs as it is. */
  agent_type: string | null;
  /** Its repository, or the folder in which an imported session ran. */
  workspace: string | null;
  /** The request's fields that a later task of the session inherits. */
  settings: Json<Record<string, unknown>>;
  /** The CLI's own id for the conversation. */
  cli_session_id: string | null;
  /** The CLI's own history file, as an object under `sessions/<session_id>/`. */
  transcript_key: string | null;
  workspace_key: string | null;
  /** 1 if a 0.1 runner saved the workspace. Such a runner would lose parts of a later format. */
  workspace_format: Generated<number>;
  /** The task that made the latest checkpoint. */
  saved_by: string | null;
  /**
   * Set while the saved conversation holds a deleted task's text. The tasks up to this `seq` had begun by then, and may
   * go on with it.
   */
  forget_after_seq: number | null;
  /** The saved conversation was forgotten, and no task has saved another. */
  needs_recap: Generated<boolean>;
  created_at: Generated<Date>;
  /** When one of its tasks was last created or ended. A deletion adds a microsecond, to make the index stale. */
  updated_at: Generated<Date>;
  /** The session's key in the search index, a quarter the size of its UUID. */
  search_key: Generated<number>;
  /** The `updated_at` that the index reflects. */
  indexed_at: Date | null;
  /** The `indexed_at` at which its workspace and summary were indexed. Earlier releases index neither. */
  labelled_at: Date | null;
  duration_seconds: Generated<number>;
  /** Marks Longhaul's own work, such as a summary or a trigger's command. It is not listed, searched or summarised. */
  is_internal: Generated<boolean>;
}

export type SessionRow = Selectable<SessionsTable>;
