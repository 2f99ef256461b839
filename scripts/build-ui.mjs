// Builds the dashboard into dist/ui.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

export async function buildUi() {
  await build({
    entryPoints: { main: 'src/apps/ui/main.tsx' },
    outdir: 'dist/ui',
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
  });
  await build({ entryPoints: ['src/apps/ui/styles/main.css'], outdir: 'dist/ui', bundle: true, minify: true });
  for (const name of ['index.html', 'icon.svg']) copyFileSync(`src/apps/ui/${name}`, `dist/ui/${name}`);
  // The API serves NAME.gz to browsers that accept it.
  for (const name of readdirSync('dist/ui'))
    writeFileSync(`dist/ui/${name}.gz`, gzipSync(readFileSync(`dist/ui/${name}`)));
}
