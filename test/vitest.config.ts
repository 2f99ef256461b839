import { defineConfig } from 'vitest/config';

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
      suite('embedded', { globalSetup: 'test/support/fetch-temporal.ts' }),
      suite('features', { globalSetup: 'test/support/fetch-temporal.ts' }),
      suite('agents', { globalSetup: 'test/agents/install-clis.ts' }),
      suite('services'),
      suite('upgrade', { globalSetup: 'test/upgrade/build-releases.ts', testTimeout: 600_000, hookTimeout: 600_000 }),
      suite('cluster'),
      suite('browser'),
      suite('package', { testTimeout: 600_000, hookTimeout: 600_000 }),
      suite('helm', { testTimeout: 600_000, hookTimeout: 900_000 }),
    ],
  },
});
