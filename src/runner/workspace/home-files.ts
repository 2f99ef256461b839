import { lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { MIB } from '../../contract/limits.js';

export const CHECKPOINT_BYTES = 256 * MIB;
export const CHECKPOINT_FILES = 20_000;
/** What a package manager makes again. */
const REBUILT = ['node_modules', '.venv', '__pycache__'];

export interface HomeFile {
  /** Relative to HOME. */
  path: string;
  size: number;
  /** Where it points, if it is a symbolic link. */
  target?: string;
  /** Differs once the file has changed. */
  version: string;
}

/** The files in HOME, but for its own dot-files, which hold the CLIs' caches and credentials. */
export function listHome(home: string, skipped: string[]): HomeFile[] {
  const files: HomeFile[] = [];
  const folders = [''];
  for (const folder of folders) {
    try {
      for (const name of readdirSync(join(home, folder))) {
        const path = join(folder, name);
        const info = lstatSync(join(home, path), { throwIfNoEntry: false });
        if (!info || path.startsWith('.') || skipped.includes(path) || REBUILT.includes(name)) continue;
        if (info.isDirectory()) folders.push(path);
        else if (info.isFile() || info.isSymbolicLink())
          files.push({
            path,
            size: info.size,
            version: `${info.size} ${info.ctimeMs}`,
            target: info.isFile() ? undefined : readlinkSync(join(home, path)),
          });
      }
    } catch {
      // A folder that cannot be read, or that the agent has just removed.
    }
    if (files.length > CHECKPOINT_FILES) break;
  }
  return files;
}

/** As many as fit into a checkpoint, smallest first. */
export function withinLimits(files: HomeFile[]): HomeFile[] {
  let total = 0;
  return files
    .toSorted((a, b) => a.size - b.size)
    .filter(({ size }, index) => (total += size) <= CHECKPOINT_BYTES && index < CHECKPOINT_FILES);
}
