import type { Generated, Selectable } from 'kysely';
import type { InputFile } from '../../../contract/runner/run-plan.js';

export interface FilesTable {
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

/** The files that each task takes as input. */
export interface TaskFilesTable {
  task_id: string;
  file_id: string;
  folder: InputFile['folder'];
}

export interface CachesTable {
  key: string;
  object_key: string;
  size_bytes: number;
  used_at: Generated<Date>;
}

export type FileRow = Selectable<FilesTable>;
