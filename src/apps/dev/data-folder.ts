import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, isOutOfSpace } from '../../lib/errors.js';
import { claimFile, readJsonFile, replaceFile } from '../../lib/files.js';
import { identify, isAlive, type ProcessId } from '../../lib/processes.js';
import { DATA_FILES } from '../../platform/config/data-dir.js';
import { DiskFull, releaseReserveIfFull } from '../../platform/storage/disk.js';

export class DataFolderInUse extends Error {
  constructor(dataDir: string, pid: number, cure: string) {
    super(`Longhaul (process ${pid}) already uses ${dataDir}; ${cure}.`);
  }
}

/** Locks the data folder for this process, and returns a function that unlocks it. */
export function lockDataFolder(
  dataDir: string,
  cureIfInUse = 'stop it, or pass --data-dir and other ports',
): () => void {
  const ownId = JSON.stringify(identify(process.pid));
  // A dead holder's lock file stays and the next numbered one is claimed, so that only one of two new processes wins.
  const paths = [join(dataDir, DATA_FILES.lock)];
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    releaseReserveIfFull(dataDir);
    for (let path = paths[0] ?? ''; !claimFile(path, ownId); paths.push(path)) {
      const holder = readJsonFile<ProcessId>(path);
      if (holder && isAlive(holder)) throw new DataFolderInUse(dataDir, holder.pid, cureIfInUse);
      path = join(dataDir, `${DATA_FILES.lock}.${paths.length}`);
    }
  } catch (cause) {
    if (cause instanceof DataFolderInUse) throw cause;
    if (isOutOfSpace(cause)) throw new DiskFull(dataDir, { cause });
    throw new Error(
      `The data folder ${dataDir} cannot be used (${describeError(cause)}); pass another with --data-dir.`,
      { cause },
    );
  }
  return () => {
    for (const path of paths.reverse()) rmSync(path, { force: true });
  };
}

export function markRestored(dataDir: string): void {
  replaceFile(join(dataDir, DATA_FILES.restored), JSON.stringify({ at: new Date() }));
}

export function readRestoreTime(dataDir: string): Date | undefined {
  const mark = readJsonFile<{ at: string }>(join(dataDir, DATA_FILES.restored));
  return mark && new Date(mark.at);
}

/** The key kept in the data folder, made on first use with mode 600. */
export function storedKey(dataDir: string, file: string): string {
  const path = join(dataDir, file);
  if (!existsSync(path)) claimFile(path, `${randomBytes(32).toString('hex')}\n`);
  const key = readFileSync(path, 'utf8').trim();
  if (!key) throw new Error(`The key file ${path} is empty; put its key back, or remove it to get a new key.`);
  return key;
}
