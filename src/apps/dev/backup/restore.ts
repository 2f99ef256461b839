import { existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { toBytePath, type BytePath } from '../../../lib/archive/byte-paths.js';
import { extractArchive } from '../../../lib/archive/extract-archive.js';
import { syncPath, syncTree } from '../../../lib/durable-files.js';
import { describeError, errorCode } from '../../../lib/errors.js';
import { readJsonFile } from '../../../lib/files.js';
import { DATA_FILES } from '../../../platform/config/data-dir.js';
import { RunFolder } from '../../../platform/runtimes/local/run-folder.js';
import { lockDataFolder, markRestored } from '../data-folder.js';
import { MANIFEST, notABackup, parseManifest, PARTS, UnusableBackup, type Manifest } from './contents.js';

export interface Restored {
  manifest: Manifest;
  /** Where the data folder's earlier content is now. */
  movedTo?: string;
}

function runFoldersIn(dataDir: string): RunFolder[] {
  const root = join(dataDir, DATA_FILES.runs);
  return existsSync(root) ? readdirSync(root).map((name) => new RunFolder(join(root, name))) : [];
}

function hasContent(folder: string): boolean {
  return existsSync(folder) && readdirSync(folder).length > 0;
}

function assertMayRestoreInto(dataDir: string, replace: boolean): void {
  if (!existsSync(dataDir)) return;
  if (!statSync(dataDir).isDirectory()) throw new Error(`${dataDir} is not a folder; pass another with --data-dir.`);
  if (statSync(dataDir).dev !== statSync(dirname(dataDir)).dev)
    throw new Error(`${dataDir} is a mount point, which cannot be replaced; pass a folder inside it with --data-dir.`);
  if (!hasContent(dataDir)) return;
  if (![DATA_FILES.database, DATA_FILES.apiKey].some((name) => existsSync(join(dataDir, name))))
    throw new Error(`${dataDir} holds files that are not Longhaul's; pass a new or empty folder with --data-dir.`);
  if (!replace)
    throw new Error(`${dataDir} already holds data; pass --replace to move that aside, or another --data-dir.`);
}

/** Stops at the first entry of a foreign or newer file, and otherwise reads to the checksum at its end. */
async function unpack(file: string, folder: string, signal: AbortSignal): Promise<Manifest> {
  let manifest: Manifest | undefined;
  let hasBegun = false;
  const locate = (name: BytePath): BytePath => {
    if (hasBegun) manifest ??= parseManifest(file, readJsonFile(join(folder, MANIFEST)));
    if (hasBegun ? !PARTS.includes(name.split('/')[0] ?? '') : name !== MANIFEST) throw notABackup(file);
    hasBegun = true;
    return `${toBytePath(folder)}/${name}`;
  };
  await extractArchive(file, { locate, home: folder, signal }).catch((cause: unknown) => {
    if (cause instanceof UnusableBackup) throw cause;
    if (signal.aborted || (cause instanceof Error && 'syscall' in cause))
      throw new Error(`${file} was not restored: ${describeError(cause)}`, { cause });
    if (!hasBegun && errorCode(cause) !== 'Z_BUF_ERROR') throw notABackup(file);
    throw new Error(`${file} is cut short or damaged (${describeError(cause)}); use another copy.`, { cause });
  });
  if (!manifest || !existsSync(join(folder, DATA_FILES.database))) throw notABackup(file);
  rmSync(join(folder, MANIFEST));
  return manifest;
}

function moveAside(dataDir: string): string {
  const unlock = lockDataFolder(dataDir, 'stop it for the restore');
  const movedTo = `${dataDir}.replaced-${new Date().toISOString().replaceAll(':', '-')}`;
  try {
    // They would go on writing to the paths that the restored folder is about to take.
    if (runFoldersIn(dataDir).some((run) => run.isSupervised()))
      throw new Error(`Agents still run in ${dataDir}; let them end or cancel them, or pass another --data-dir.`);
    // The lock moves with the folder, and is void once this process has ended.
    renameSync(dataDir, movedTo);
    return movedTo;
  } catch (error) {
    unlock();
    throw error;
  }
}

/** Unpacks and checks the whole backup beside the data folder, and only then puts it in the folder's place. */
export async function restore(
  file: string,
  target: string,
  { replace, signal }: { replace: boolean; signal: AbortSignal },
): Promise<Restored> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no file ${file}.`);
  const dataDir = existsSync(target) ? realpathSync(target) : target;
  assertMayRestoreInto(dataDir, replace);
  mkdirSync(dirname(dataDir), { recursive: true });
  const draft = mkdtempSync(`${dataDir}.restoring-`);
  try {
    const manifest = await unpack(file, draft, signal);
    for (const run of runFoldersIn(draft)) run.disown();
    markRestored(draft);
    syncTree(draft);
    const movedTo = replace && hasContent(dataDir) ? moveAside(dataDir) : undefined;
    // This replaces an empty folder, and fails if a server has begun to use that meanwhile.
    renameSync(draft, dataDir);
    syncPath(dirname(dataDir));
    return { manifest, movedTo };
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
