import type { BytePath } from '../../lib/archive/byte-paths.js';
import { splitItems, type Git } from './git.js';

/**
 * git records a nested repository as a pointer, which would lose its files. A placeholder entry in the index makes git
 * treat the folder as a plain one, and the next `git add` removes the placeholder. Returns the folders.
 */
export async function flattenNested(git: Git, except: BytePath[]): Promise<BytePath[]> {
  const flattened: BytePath[] = [];
  for (;;) {
    const found = splitItems(await git(['ls-files', '--others', '--exclude-standard', '-z'], { bytes: true }))
      .flatMap((path) => (path.endsWith('/') ? path.slice(0, -1) : []))
      .filter((path) => !except.includes(path) && !flattened.includes(path));
    if (found.length === 0) return flattened;
    const blob = await git(['hash-object', '--stdin'], { input: '' });
    const input = found.map((path) => `100644 ${blob}\t${path}/.longhaul-placeholder\0`).join('');
    await git(['update-index', '-z', '--index-info'], { input, bytes: true });
    flattened.push(...found);
  }
}
