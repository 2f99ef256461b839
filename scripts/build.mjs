import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { build } from 'esbuild';
import { buildUi } from './build-ui.mjs';
import { sourceStamp, STAMP_FILE } from './stamps.mjs';

rmSync('dist', { recursive: true, force: true });
const stamp = sourceStamp();
execFileSync(resolve('node_modules/.bin/tsc'), { stdio: 'inherit' });

// An `import` of one of Node's modules loads all that it can lead to, at the start; `require` loads far less, and on use.
const AS_MODULE = 'const require = process.getBuiltinModule, moduleUrl = import.meta.url;';
await build({
  entryPoints: { runner: 'src/runner/main.ts', supervisor: 'src/runner/supervisor.ts' },
  outdir: 'dist',
  outExtension: { '.js': '.mjs' },
  bundle: true,
  platform: 'node',
  format: 'cjs',
  banner: { js: AS_MODULE },
  define: { 'import.meta.url': 'moduleUrl' },
  supported: { 'dynamic-import': false },
  target: 'node20',
});

await buildUi();

const workflows = await bundleWorkflowCode({
  workflowsPath: resolve('dist/workflows/index.js'),
  workflowInterceptorModules: [resolve('dist/workflows/interceptors/index.js')],
  payloadConverterPath: resolve('dist/workflows/payload-converter.js'),
  // They hold no state, so all workflows can share one copy.
  preloadModules: [resolve('dist/workflows/index.js'), resolve('dist/workflows/interceptors/index.js')],
  logger: new DefaultLogger('WARN'),
});
writeFileSync('dist/workflow-bundle.js', workflows.code);

// Scripts and images made for 0.1 run the command from this path.
mkdirSync('dist/src/cli');
writeFileSync('dist/src/cli/main.js', "#!/usr/bin/env node\nimport '../apps/cli/main.js';\n");

for (const program of ['dist/src/apps/cli/main.js', 'dist/src/cli/main.js', 'dist/runner.mjs'])
  chmodSync(program, 0o755);
writeFileSync(STAMP_FILE, stamp);
