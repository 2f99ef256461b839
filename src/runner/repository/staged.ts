import { commitTree, treeOf } from './commits.js';
import { itemsOf, orNothing, type Git } from './git.js';
import type { Snapshot } from './snapshot.js';

export const STAGED_REF = 'refs/heads/longhaul/staged';

/** A commit of the index, if it has changes to files that are unchanged on disk, as after `git apply --cached`. */
export async function commitStagedOnly(git: Git, { head, tree }: Snapshot): Promise<string | undefined> {
  const from = await treeOf(git, head);
  const names = ['-z', '--name-only', '--ignore-submodules'];
  const staged = itemsOf(
    await git(['diff-index', '--cached', '--ita-invisible-in-index', ...names, from], { bytes: true }),
  );
  if (staged.length === 0) return undefined;
  const onDisk = new Set(itemsOf(await git(['diff-tree', '-r', ...names, from, tree], { bytes: true })));
  if (staged.every((path) => onDisk.has(path))) return undefined;
  // An index with conflicts makes no tree, and those are reported by themselves.
  const index = await git(['write-tree']).catch(orNothing);
  return index && commitTree(git, index, [head], 'Staged changes');
}
