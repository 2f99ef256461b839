import { randomUUID } from 'node:crypto';
import { existsSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { RUN_FILES } from '../../../contract/runner/supervision.js';
import { describePaths, toBytePath, type BytePath } from '../../../lib/archive/byte-paths.js';
import { joinListings, listTree, type Listing } from '../../../lib/archive/list-tree.js';
import { writeArchive } from '../../../lib/archive/write-archive.js';
import { syncPath } from '../../../lib/durable-files.js';
import { describeError } from '../../../lib/errors.js';
import { withTemporaryFile } from '../../../lib/files.js';
import { DATA_FILES } from '../../../platform/config/data-dir.js';
import { lockDataFolder } from '../data-folder.js';
import { createManifest, MANIFEST, PARTS } from './contents.js';

/** An agent's HOME is left out: it can be huge, and a restored agent never goes on in it. */
const EVIDENCE: string[] = Object.values(RUN_FILES).filter((name) => name !== RUN_FILES.home);

/** Lists a file or a folder under another name. If the path is a link, as to another disk, it is followed. */
async function listAs(name: string, path: string): Promise<Listing> {
  const real = realpathSync(path);
  const top = toBytePath(basename(real));
  const skip = (inner: BytePath): boolean => {
    const [, , runFile] = inner.split('/');
    return name === DATA_FILES.runs && runFile !== undefined && !EVIDENCE.includes(runFile);
  };
  const { entries, omitted } = await listTree(dirname(real), { paths: [top], skip, maxEntries: Infinity });
  return { entries: entries.map((entry) => ({ ...entry, name: name + entry.name.slice(top.length) })), omitted };
}

async function writeBackup(dataDir: string, draft: string, signal: AbortSignal): Promise<void> {
  // The file holds the keys, so it is private before its first byte.
  writeFileSync(draft, '', { mode: 0o600, flag: 'wx' });
  await withTemporaryFile(`${draft}.json`, async (manifest) => {
    writeFileSync(manifest, JSON.stringify(createManifest()));
    const parts = PARTS.filter((name) => existsSync(join(dataDir, name)));
    const { entries, omitted } = joinListings(
      await Promise.all([listAs(MANIFEST, manifest), ...parts.map((name) => listAs(name, join(dataDir, name)))]),
    );
    const unreadable = [...omitted, ...(await writeArchive(draft, entries, { home: dataDir, signal }))];
    if (unreadable.length > 0) throw new Error(`cannot read ${describePaths(unreadable)}`);
  });
  syncPath(draft);
}

/** Writes the file whole or not at all. The data folder is locked meanwhile, so its parts are all of one moment. */
export async function backUp(dataDir: string, file: string, signal: AbortSignal): Promise<void> {
  if (!existsSync(join(dataDir, DATA_FILES.database))) {
    throw new Error(
      `${dataDir} has no embedded database; name the data folder with --data-dir. With DATABASE_URL, use pg_dump instead.`,
    );
  }
  const unlock = lockDataFolder(dataDir, 'stop it for the backup. Its agents keep working meanwhile');
  try {
    await withTemporaryFile(`${file}.${randomUUID()}.tmp`, async (draft) => {
      await writeBackup(dataDir, draft, signal);
      renameSync(draft, file);
      syncPath(dirname(file));
    });
  } catch (cause) {
    throw new Error(`The backup was not written to ${file}: ${describeError(cause)}`, { cause });
  } finally {
    unlock();
  }
}
