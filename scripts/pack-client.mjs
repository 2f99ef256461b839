// Packs `longhaul/client` alone, as the package longhaul-client. Its arguments go to `npm pack`.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { build } from 'esbuild';

const ENTRY = 'dist/src/client/index';

const README = `# longhaul-client

The client of Longhaul's HTTP API, for Node. It is \`longhaul/client\` without the server.

\`\`\`js
import { Longhaul } from 'longhaul-client';

const longhaul = new Longhaul(); // Reads LONGHAUL_URL and LONGHAUL_API_KEY.
const { task_id } = await longhaul.submit({ agent: 'shell', instructions: 'echo hi' });
const record = await longhaul.wait(task_id);
const { sessions } = await longhaul.call('listSessions', { query: { q: 'flaky test' } });
\`\`\`

The manual is docs/guides/from-code.md in Longhaul's repository. This package holds a copy of undici, under LICENSE.undici.
`;

/** undici is bundled, because its package alone takes 1.7 MB. Its chunk loads only if a proxy applies. */
async function bundleCode(folder) {
  await build({
    entryPoints: [`${ENTRY}.js`],
    outdir: folder,
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    // undici is CommonJS, and requires only Node's own modules.
    banner: { js: 'const require = process.getBuiltinModule;' },
  });
  cpSync('node_modules/undici/LICENSE', join(folder, 'LICENSE.undici'));
}

function copyTypes(folder) {
  const flags = ['--ignoreConfig', '--listFilesOnly', '--noLib', '--module', 'nodenext'];
  const listed = execFileSync(resolve('node_modules/.bin/tsc'), [...flags, `${ENTRY}.d.ts`], { encoding: 'utf8' });
  for (const file of listed.trim().split('\n')) {
    const path = relative(realpathSync('dist/src'), file);
    if (path.startsWith('..')) throw new Error(`The client's types must need no package, but they import ${file}.`);
    cpSync(file, join(folder, 'types', path));
  }
}

function writeManifest(folder) {
  const { version, license, type, engines } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entry = { types: './types/client/index.d.ts', default: './index.js' };
  const manifest = {
    name: 'longhaul-client',
    version,
    description: "The typed client of Longhaul's HTTP API",
    license,
    type,
    engines,
    types: entry.types,
    exports: { '.': entry, './package.json': './package.json' },
  };
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  writeFileSync(join(folder, 'README.md'), README);
  cpSync('LICENSE', join(folder, 'LICENSE'));
}

const folder = mkdtempSync(join(tmpdir(), 'longhaul-client-'));
try {
  await bundleCode(folder);
  copyTypes(folder);
  writeManifest(folder);
  execFileSync('npm', ['pack', '--silent', folder, ...process.argv.slice(2)], { stdio: 'inherit' });
} finally {
  rmSync(folder, { recursive: true });
}
