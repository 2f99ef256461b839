import type { Generated, Selectable } from 'kysely';
import type { AgentEvent, AgentInput } from '../../../contract/runner/events.js';
import type { InputFile } from '../../../contract/runner/run-plan.js';
import type { Json } from './columns.js';

interface SessionsTable {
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
  /** 1 for what a 0.1 runner saved. That runner would drop what it does not know of a later format. */
  workspace_format: Generated<number>;
  /** The task that made the latest checkpoint. */
  saved_by: string | null;
  created_at: Generated<Date>;
  /** When one of its tasks was last created or ended. A deletion moves it on by a microsecond. */
  updated_at: Generated<Date>;
}

interface FilesTable {
  file_id: string;
  kind: 'upload' | 'output' | 'patch';
  task_id: string | null;
  attempt: number | null;
  name: string;
  output_name: string | null;
  mime_type: string;
  object_key: string | null;
  size_bytes: number | null;
  sha256: string | null;
  complete: Generated<boolean>;
  created_at: Generated<Date>;
}

export interface AgentTables {
  sessions: SessionsTable;
  task_events: {
    task_id: string;
    id: number;
    attempt: number;
    at: Generated<Date>;
    type: AgentEvent['type'];
    event: Json<AgentEvent>;
  };
  task_messages: {
    task_id: string;
    id: Generated<number>;
    attempt: number;
    question_id: string | null;
    input: Json<AgentInput>;
  };
  files: FilesTable;
  caches: { key: string; object_key: string; size_bytes: number; used_at: Generated<Date> };
  task_files: { task_id: string; file_id: string; folder: InputFile['folder'] };
}

export type SessionRow = Selectable<SessionsTable>;
export type FileRow = Selectable<FilesTable>;
