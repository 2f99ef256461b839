import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const STAMP_FILE = 'dist/.stamp';

export function hashOf(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

/** Changes whenever the build's output would. */
export function sourceStamp() {
  const sources = ['src', 'workflows', 'activities'].flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => /\.(tsx?|css|html|svg)$/.test(name))
      .map((name) => join(folder, name)),
  );
  return hashOf([...sources.sort(), 'package.json', 'tsconfig.json', 'scripts/build.mjs', 'scripts/build-ui.mjs']);
}
