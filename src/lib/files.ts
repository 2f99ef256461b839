import { randomUUID } from 'node:crypto';
import { linkSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { errorCode } from './errors.js';
import { readQuietly } from './processes.js';

/** Readers see the old content or the new, never a part. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  const draft = `${path}.${randomUUID()}.tmp`;
  writeFileSync(draft, content, { mode: 0o600 });
  renameSync(draft, path);
}

/** Creates the file, whole, unless it exists. Of several racing processes exactly one gets true. */
export function claimFile(path: string, content: string): boolean {
  const draft = `${path}.${randomUUID()}.tmp`;
  writeFileSync(draft, content, { mode: 0o600 });
  try {
    linkSync(draft, path);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft);
  }
}

export function readJsonFile<T>(path: string): T | undefined {
  try {
    return JSON.parse(readQuietly(path) ?? '') as T;
  } catch {
    return undefined;
  }
}
