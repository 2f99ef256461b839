import { ApiError } from '../../contract/api/errors.js';
import type { Refreshed } from '../../contract/api/sessions.js';
import { describeError } from '../../lib/errors.js';
import { storable } from '../../lib/text.js';
import { sleep } from '../../lib/timing.js';
import { DatabaseUnavailable } from '../../platform/db/database.js';
import { DiskFull } from '../../platform/storage/disk.js';
import { StoreUnavailable } from '../../platform/storage/object-store.js';
import type { Deps } from '../deps.js';
import { findHistoryFiles, historyFolders, importFiles, type HistoryFile } from './import/files.js';
import { importHistory } from './import/import.js';
import { readFileStamps, saveFileStamp } from './store/imports.js';

const WATCH_INTERVAL_MS = 120_000;

function stampOf({ size, modifiedMs }: HistoryFile): string {
  return `${size}/${modifiedMs}`;
}

async function importChanged(deps: Deps<'db' | 'store' | 'settings' | 'log'>, signal: AbortSignal): Promise<Refreshed> {
  const { db } = deps;
  const { files, failed } = await findHistoryFiles(historyFolders(process.env), { mustExist: false });
  const stamps = await readFileStamps(db);
  const changed = files.filter((file) => stamps.get(file.path) !== stampOf(file));
  const counts = await importFiles(
    { files: changed, failed },
    {
      async send({ bytes, workspace }, file) {
        signal.throwIfAborted();
        const imported = await importHistory(deps, bytes, { workspace: workspace && storable(workspace), signal });
        await saveFileStamp(db, file.path, stampOf(file));
        return imported;
      },
      isAboutFile: (error) =>
        !signal.aborted && ![DatabaseUnavailable, StoreUnavailable, DiskFull].some((outage) => error instanceof outage),
    },
  );
  return { ...counts, unchanged: counts.unchanged + files.length - changed.length };
}

/** There is one embedded server for each HOME and database, so a promise chain is enough to keep imports from overlapping. */
let lastRun: Promise<unknown> = Promise.resolve();

/** Imports the history files under this process's HOME that changed since they were last read. */
export async function refreshHistory(
  deps: Deps<'db' | 'store' | 'settings' | 'log'>,
  signal: AbortSignal,
): Promise<Refreshed> {
  if (!deps.settings.embedded)
    throw new ApiError(
      'not_applicable',
      'Only `longhaul dev` reads history files itself; run `longhaul import` where they are.',
    );
  const run = lastRun.then(() => importChanged(deps, signal));
  lastRun = run.catch(() => undefined);
  return run;
}

/** For `longhaul dev --watch-history`: runs until the signal aborts. */
export async function watchHistory(
  deps: Deps<'db' | 'store' | 'settings' | 'log'>,
  signal: AbortSignal,
): Promise<void> {
  const { log } = deps;
  while (!signal.aborted) {
    try {
      const { failed } = await refreshHistory(deps, signal);
      for (const failure of failed) log.warn(failure, 'Could not import a history file');
    } catch (error) {
      if (!signal.aborted) log.warn({ error: describeError(error) }, 'Could not import the local history');
    }
    await sleep(WATCH_INTERVAL_MS, signal);
  }
}
