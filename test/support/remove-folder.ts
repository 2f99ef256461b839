import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { DATA_FILES } from '../../src/platform/config/data-dir.js';
import { LocalRuntime } from '../../src/platform/runtimes/local/local-runtime.js';
import { parseAttemptName } from '../../src/platform/runtimes/runtime.js';

/** Unlike rmSync, `rm` lists the folder again on each retry, so it copes with a process that is still writing. */
export const removeFolder = (path) => rm(path, { recursive: true, force: true, maxRetries: 5 });

/** Local agents outlive their worker, and write to the data folder even after their task's record has ended. */
export async function removeDataFolder(dataDir) {
  const root = join(dataDir, DATA_FILES.runs);
  const runtime = new LocalRuntime({ root, stopGraceSeconds: 0, logLimitBytes: 0 });
  const places = (await readdir(root).catch(() => [])).flatMap((name) => parseAttemptName(name) ?? []);
  await Promise.all(places.map((place) => runtime.stop(place, AbortSignal.timeout(60_000))));
  await removeFolder(dataDir);
}
