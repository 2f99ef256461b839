import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempFolder } from './longhaul-process.js';
import { removeFolder } from './remove-folder.js';

/** A folder that lasts for one test, with these files by path. Those in `bin/` are executable. */
export function folderOf(files) {
  const root = tempFolder();
  onTestFinished(() => removeFolder(root));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content, { mode: path.startsWith('bin/') ? 0o755 : 0o644 });
  }
  return root;
}
