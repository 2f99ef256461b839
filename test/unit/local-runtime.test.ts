import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { LocalRuntime } from '../../src/runtimes/local/local-runtime.js';
import { tempFolder } from '../support/longhaul-process.js';
import { runtimeSuite } from '../support/runtime-suite.js';

const folder = tempFolder();
afterAll(() => rmSync(folder, { recursive: true, force: true }));

runtimeSuite({
  open: (installation) =>
    new LocalRuntime({ root: join(folder, installation), stopGraceSeconds: 3, logLimitBytes: 65_536 }),
});
