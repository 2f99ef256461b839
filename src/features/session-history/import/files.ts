import { readdir, readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { MIB } from '../../../contract/api/limits.js';
import type { Imported, Refreshed } from '../../../contract/api/sessions.js';
import { describeError, errorCode } from '../../../lib/errors.js';

export const HISTORY_FILE_BYTES = 128 * MIB;

const MAX_DEPTH = 6;

export interface HistoryFile {
  path: string;
  size: number;
  modifiedMs: number;
}

export interface Found {
  /** Oldest first. */
  files: HistoryFile[];
  failed: Refreshed['failed'];
}

/** Where Claude Code and Gemini CLI keep their history. */
export function historyFolders(env: NodeJS.ProcessEnv): string[] {
  return [
    join(env.CLAUDE_CONFIG_DIR || join(homedir(), '.claude'), 'projects'),
    join(env.GEMINI_CLI_HOME || homedir(), '.gemini', 'tmp'),
  ];
}

/** The history files at or under these paths. With `mustExist`, a missing path is a failure. */
export async function findHistoryFiles(paths: string[], { mustExist }: { mustExist: boolean }): Promise<Found> {
  const files = new Map<string, HistoryFile>();
  const failed: Found['failed'] = [];
  const visit = async (path: string, depth: number): Promise<void> => {
    try {
      const info = await stat(path);
      if (info.isFile() && (depth === 0 || /\.jsonl$|[\\/]session-[^\\/]*\.json$/.test(path)))
        files.set(path, { path, size: info.size, modifiedMs: info.mtimeMs });
      if (!info.isDirectory() || depth >= MAX_DEPTH) return;
      for (const name of await readdir(path)) if (name !== 'subagents') await visit(join(path, name), depth + 1);
    } catch (error) {
      const isMissing = errorCode(error) === 'ENOENT';
      if (!isMissing) failed.push({ path, error: describeError(error) });
      else if (mustExist && depth === 0) failed.push({ path, error: 'There is no such file or folder.' });
    }
  };
  for (const path of paths) await visit(resolve(path), 0);
  return { files: [...files.values()].sort((a, b) => a.modifiedMs - b.modifiedMs), failed };
}

async function readHistoryFile({ path, size }: HistoryFile): Promise<{ bytes: Buffer; workspace?: string }> {
  if (size > HISTORY_FILE_BYTES) throw new Error(`It is larger than the limit of ${HISTORY_FILE_BYTES / MIB} MiB.`);
  // Gemini CLI names the project's folder here, and not in the file.
  const root = await readFile(join(dirname(path), '..', '.project_root'), 'utf8').catch(() => '');
  return { bytes: await readFile(path), workspace: root.trim() || undefined };
}

export interface Importer {
  send(content: { bytes: Buffer; workspace?: string }, file: HistoryFile): Promise<Imported>;
  /** Whether an error of `send` concerns that file alone. Any other error ends the import. */
  isAboutFile(error: unknown): boolean;
}

/** Imports files one after another, and counts the outcomes. */
export async function importFiles({ files, failed }: Found, importer: Importer): Promise<Refreshed> {
  const counts: Refreshed = { imported: 0, updated: 0, unchanged: 0, empty: 0, skipped_lines: 0, failed: [...failed] };
  for (const file of files) {
    let wasRead = false;
    try {
      const content = await readHistoryFile(file);
      wasRead = true;
      const { outcome, skipped_lines } = await importer.send(content, file);
      counts[outcome]++;
      counts.skipped_lines += skipped_lines;
    } catch (error) {
      if (wasRead && !importer.isAboutFile(error)) throw error;
      const details = (error as { details?: { validationErrors?: string[] } }).details?.validationErrors ?? [];
      counts.failed.push({ path: file.path, error: [describeError(error), ...details].join(' ') });
    }
  }
  return counts;
}
