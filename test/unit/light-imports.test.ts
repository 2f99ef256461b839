import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';

/** Lists the files and packages that this built file imports, directly or not. Dynamic imports are left out. */
async function loadedBy(entry) {
  const options = { bundle: true, write: false, metafile: true, packages: 'external', platform: 'node', format: 'esm' };
  const { metafile } = await build({ ...options, absWorkingDir: packageFile('dist'), entryPoints: [entry] });
  const loaded = new Set([entry]);
  for (const path of loaded)
    for (const next of metafile.inputs[path]?.imports ?? []) if (next.kind !== 'dynamic-import') loaded.add(next.path);
  return [...loaded];
}

const LIGHT =
  /^(node:|commander$|fastest-levenshtein$|src\/(apps\/cli|client|contract|lib)\/|src\/platform\/config\/(data-dir|package-files)\.js$)/;

test.each([
  'src/client/index.js',
  'src/apps/cli/main.js',
  'src/apps/cli/commands/apply.js',
  'src/apps/cli/commands/cancel.js',
  'src/apps/cli/commands/delete.js',
  'src/apps/cli/commands/doctor.js',
  'src/apps/cli/commands/events.js',
  'src/apps/cli/commands/queue.js',
  'src/apps/cli/commands/registry.js',
  'src/apps/cli/commands/run.js',
  'src/apps/cli/commands/sessions.js',
  'src/apps/cli/commands/tasks.js',
  'src/apps/cli/commands/triggers.js',
  'src/apps/cli/commands/wait.js',
  'src/apps/cli/commands/webhooks.js',
  'src/apps/cli/completion/suggest.js',
])('%s loads no SDK, native code, zod or server code', async (entry) => {
  const loaded = await loadedBy(entry);
  expect(loaded.length).toBeGreaterThan(3);
  expect(loaded.filter((path) => !LIGHT.test(path))).toEqual([]);
});

test('longhaul/workflow loads only names, so workflow code may import it', async () => {
  expect(await loadedBy('workflows/definitions.js')).toEqual([
    'workflows/definitions.js',
    'src/contract/workflow/names.js',
  ]);
});

test.each(['api', 'worker'])("the %s loads OpenTelemetry's SDK only on demand", async (name) => {
  const loaded = await loadedBy(`src/apps/${name}/main.js`);
  expect(loaded).toContain('src/features/traces/export.js');
  expect(loaded.filter((path) => path.startsWith('@opentelemetry/'))).toEqual([]);
});
