import type { BytePath } from '../archive/byte-paths.js';
import { itemsOf, type Git } from './git.js';

/**
 * git holds a repository inside another as a mere pointer, and its files would be lost. Once the index has an entry in
 * such a folder, git takes it for a plain one; the next `git add` removes that entry again. Returns those folders.
 */
export async function flattenNested(git: Git, except: BytePath[]): Promise<BytePath[]> {
  const flattened: BytePath[] = [];
  for (;;) {
    const found = itemsOf(await git(['ls-files', '--others', '--exclude-standard', '-z'], { bytes: true }))
      .flatMap((path) => (path.endsWith('/') ? path.slice(0, -1) : []))
      .filter((path) => !except.includes(path) && !flattened.includes(path));
    if (found.length === 0) return flattened;
    const blob = await git(['hash-object', '--stdin'], { input: '' });
    const input = found.map((path) => `100644 ${blob}\t${path}/.longhaul-placeholder\0`).join('');
    await git(['update-index', '-z', '--index-info'], { input, bytes: true });
    flattened.push(...found);
  }
}
