import { randomUUID } from 'node:crypto';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

/** The folder for downloaded programs, shared by every checkout of one user. */
export function cacheDir(env: NodeJS.ProcessEnv = process.env): string {
  if (env.LONGHAUL_CACHE_DIR) return resolve(env.LONGHAUL_CACHE_DIR);
  return resolve(env.XDG_CACHE_HOME || join(env.HOME || homedir(), '.cache'), 'longhaul');
}

/** Puts a program into the cache by renaming, so that a crash or a second process never finds half of one. */
export async function cacheProgram(path: string, program: Uint8Array): Promise<void> {
  const partial = `${path}.${randomUUID()}.partial`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(partial, program, { mode: 0o755, flush: true });
    await rename(partial, path);
  } catch (cause) {
    // The write's failure is the one worth reporting.
    await rm(partial, { force: true }).catch(() => undefined);
    const { code } = cause as NodeJS.ErrnoException;
    throw new Error(`Cannot write ${path} (${code}); set LONGHAUL_CACHE_DIR to a writable folder.`, { cause });
  }
}
