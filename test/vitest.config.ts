import { defineConfig } from 'vitest/config';

const TEMPORAL = 'test/support/global-setup/temporal.ts';
const STORAGE = 'test/support/global-setup/storage.ts';
const SLOW = { testTimeout: 600_000, hookTimeout: 600_000 };

const suite = (name, options = {}) => ({
  test: { name, include: [`test/${name}/**/*.test.ts`], testTimeout: 240_000, hookTimeout: 240_000, ...options },
});

export default defineConfig({
  test: {
    root: new URL('..', import.meta.url).pathname,
    // Most of a test's time is spent waiting for real servers, so even a small machine runs two files at once.
    maxWorkers: 2,
    projects: [
      suite('unit'),
      suite('embedded', { globalSetup: [TEMPORAL] }),
      suite('features', { globalSetup: [TEMPORAL] }),
      suite('agents', { globalSetup: ['test/agents/install-clis.ts', TEMPORAL] }),
      suite('services', { globalSetup: [TEMPORAL, STORAGE] }),
      suite('upgrade', { globalSetup: ['test/upgrade/build-releases.ts', TEMPORAL, STORAGE], ...SLOW }),
      suite('cluster', { globalSetup: [TEMPORAL, STORAGE] }),
      suite('browser', { globalSetup: [TEMPORAL] }),
      suite('package', SLOW),
      suite('helm', { ...SLOW, hookTimeout: 900_000 }),
    ],
  },
});
