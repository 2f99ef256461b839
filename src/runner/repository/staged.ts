import { commitTree, treeOf } from './commits.js';
import { ignoreGitFailure, splitItems, type Git } from './git.js';
import type { Snapshot } from './snapshot.js';

export const STAGED_REF = 'refs/heads/longhaul/staged';

/** A commit of the index, if it has changes to files that are unchanged on disk, as after `git apply --cached`. */
export async function commitStagedOnly(git: Git, { head, tree }: Snapshot): Promise<string | undefined> {
  const from = await treeOf(git, head);
  const names = ['-z', '--name-only', '--ignore-submodules'];
  const staged = splitItems(
    await git(['diff-index', '--cached', '--ita-invisible-in-index', ...names, from], { bytes: true }),
  );
  if (staged.length === 0) return undefined;
  const onDisk = new Set(splitItems(await git(['diff-tree', '-r', ...names, from, tree], { bytes: true })));
  if (staged.every((path) => onDisk.has(path))) return undefined;
  // An index with conflicts cannot be written as a tree. Conflicts are reported separately.
  const index = await git(['write-tree']).catch(ignoreGitFailure);
  return index && commitTree(git, index, [head], 'Staged changes');
}
