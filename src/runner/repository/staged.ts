// Changes that are in the index but not on disk, as after `git apply --cached`. A snapshot's tree does not have them.
import type { BytePath } from '../../lib/archive/byte-paths.js';
import { commitTree, treeOf } from './commits.js';
import { ignoreGitFailure, splitItems, type Git } from './git.js';
import { listRefs } from './refs.js';
import type { Baseline, Snapshot } from './snapshot.js';

const STAGED_REF = 'refs/heads/longhaul/staged';

/** The paths at which the index differs from a tree, each with its mode and id in the index. */
export async function listStaged(git: Git, tree: string): Promise<Map<BytePath, string>> {
  const args = ['diff-index', '--cached', '--ita-invisible-in-index', '--ignore-submodules', '-z', tree];
  const changes = (await git(args, { bytes: true })).matchAll(/:\d+ (\d+) \w+ (\w+) \w+\0([^\0]+)\0/g);
  return new Map([...changes].map(([, mode, id, path = '']) => [path, `${mode} ${id}`]));
}

/** An earlier task of the session may have left a branch of the usual name, which must not be replaced. */
async function unusedRef(git: Git): Promise<string> {
  const refs = await listRefs(git);
  let ref = STAGED_REF;
  for (let number = 2; ref in refs; number++) ref = `${STAGED_REF}-${number}`;
  return ref;
}

/**
 * Commits the index, if the agent has staged changes to files that are unchanged on disk. Returns the commit, and a
 * name for a branch that does not exist yet.
 */
export async function commitStagedOnly(
  git: Git,
  baseline: Baseline,
  { head, tree }: Snapshot,
): Promise<{ ref: string; id: string } | undefined> {
  const from = await treeOf(git, head);
  const staged = [...(await listStaged(git, from))].filter(([path, entry]) => baseline.staged.get(path) !== entry);
  if (staged.length === 0) return undefined;
  const diff = ['diff-tree', '-r', '-z', '--name-only', '--ignore-submodules', from, tree];
  const onDisk = new Set(splitItems(await git(diff, { bytes: true })));
  if (staged.every(([path]) => onDisk.has(path))) return undefined;
  // An index with conflicts cannot be written as a tree. Conflicts are reported separately.
  const index = await git(['write-tree']).catch(ignoreGitFailure);
  if (!index) return undefined;
  return { ref: await unusedRef(git), id: await commitTree(git, index, [head], 'Staged changes') };
}
