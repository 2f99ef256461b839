import { randomUUID } from 'node:crypto';
import { linkSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { syncPath } from './durable-files.js';
import { errorCode } from './errors.js';

/** Returns undefined if the file cannot be read, for whatever reason. */
export function readQuietly(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

export function writeWithFolders(path: string, content: string, mode?: number): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
}

/** Runs `work`, which may create a file at `path`, and then removes that file. */
export async function withTemporaryFile<T>(path: string, work: (path: string) => Promise<T>): Promise<T> {
  try {
    return await work(path);
  } finally {
    rmSync(path, { force: true });
  }
}

/** Writes atomically: a reader sees the old content or the new, never a part. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(draft, content, { mode: 0o600 });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/** Creates the file atomically and durably, unless it exists. If several processes race, exactly one gets true. */
export function claimFile(path: string, content: string): boolean {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(draft, content, { mode: 0o600 });
    syncPath(draft);
    linkSync(draft, path);
    syncPath(dirname(path));
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}

export function readJsonFile<T>(path: string): T | undefined {
  try {
    return JSON.parse(readQuietly(path) ?? '') as T;
  } catch {
    return undefined;
  }
}
