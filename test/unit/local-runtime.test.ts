import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { isAlive } from '../../src/lib/processes.js';
import { LocalRuntime } from '../../src/platform/runtimes/local/local-runtime.js';
import { RunFolder } from '../../src/platform/runtimes/local/run-folder.js';
import { attemptName } from '../../src/platform/runtimes/runtime.js';
import { tempFolder } from '../support/longhaul-process.js';
import { removeDataFolder, removeFolder } from '../support/remove-folder.js';
import { launchOf, runtimeSuite } from '../support/runtime-suite.js';

const folder = tempFolder();
afterAll(() => removeFolder(folder));

runtimeSuite({
  open: (installation) =>
    new LocalRuntime({ root: join(folder, installation), stopGraceSeconds: 3, logLimitBytes: 65_536 }),
});

test("a test's data folder is removed although an agent is writing to it", async () => {
  const dataDir = tempFolder();
  const root = join(dataDir, 'runs');
  const launch = launchOf('while :; do i=$((i + 1)); echo >$((i % 500)); done', { timeoutSeconds: 30 });
  await new LocalRuntime({ root, stopGraceSeconds: 3, logLimitBytes: 65_536 }).launch(launch);
  const run = new RunFolder(join(root, attemptName(launch)));
  const processes = [run.claim(), run.start()];

  await removeDataFolder(dataDir);
  expect(existsSync(dataDir)).toBe(false);
  expect(processes.filter(isAlive)).toEqual([]);
});
