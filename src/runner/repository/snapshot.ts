import { relative } from 'node:path';
import { isWithin, toBytePath, type BytePath } from '../../lib/archive/byte-paths.js';
import { commitOf, isAncestor } from './commits.js';
import { gitAt, ignoreGitFailure, type Git } from './git.js';
import { listLinkedWorktrees, type LinkedWorktree } from './linked-worktrees.js';
import { operationIn, readSetAside } from './operation.js';
import { abandonedCommits, detachedRefFor, listRefs, listStashes, wasFetched, type Refs, type Stash } from './refs.js';
import { readSubmodules, type ChangedSubmodule } from './submodules.js';
import { readWorkTree } from './work-tree.js';

/** Where a repository is, and where the runner may put temporary files while it works on it. */
export interface RepositoryPaths {
  top: string;
  /** The folder with its HEAD and index. */
  gitFolder: string;
  scratch: string;
}

/** The state of the repository before the agent started. */
export interface Baseline {
  /** Where the session's work began: a commit, or a tree for work in place and for an empty repository. */
  base: string;
  /** A newer tip of the branch that the work is meant for. It becomes the base once HEAD contains it. */
  nextBase?: string;
  refs: Refs;
  stashes: string[];
  worktrees: string[];
  /** For work in place: what the user had staged, from `listStaged`. */
  staged: Map<BytePath, string>;
  time: Date;
}

/** The state of the repository at one moment. */
export interface Snapshot {
  base: string;
  head?: string;
  /** The full name of the branch that HEAD is on. */
  branch?: string;
  /** The tree of all files that git does not ignore, committed or not. */
  tree: string;
  /** The refs that the agent has made or moved. */
  refs: Refs;
  /** Commits that exist outside this copy, so that their history cannot be lost. */
  published: string[];
  stashes: Stash[];
  worktrees: (LinkedWorktree & { head?: string; tree: string })[];
  submodules: ChangedSubmodule[];
  nested: BytePath[];
  untracked: BytePath[];
  readErrors: string[];
}

/** Separates the refs that the agent made or moved from those that it only fetched. */
function splitRefs(refs: Refs, baseline: Baseline, gitFolder: string): Pick<Snapshot, 'refs' | 'published'> {
  const own: Refs = {};
  const fetched: string[] = [];
  for (const [name, id] of Object.entries(refs)) {
    if (id === baseline.refs[name]) continue;
    if (name.startsWith('refs/remotes/origin/') || wasFetched(gitFolder, name)) fetched.push(id);
    else if (!name.startsWith('refs/remotes/')) own[name] = id;
  }
  return { refs: own, published: [...Object.values(baseline.refs), ...fetched, baseline.base] };
}

/** Does not change the agent's index, refs or files. */
export async function takeSnapshot(anyGit: Git, place: RepositoryPaths, baseline: Baseline): Promise<Snapshot> {
  const { top, gitFolder, scratch } = place;
  const git = gitAt(anyGit, top);
  const linked = listLinkedWorktrees(gitFolder).filter(({ name }) => !baseline.worktrees.includes(name));
  const inside = (folder: string): BytePath[] =>
    linked.flatMap(({ path }) => (path !== folder && isWithin(path, folder) ? toBytePath(relative(folder, path)) : []));

  const [head, branch, allRefs, stashes] = await Promise.all([
    commitOf(git, 'HEAD'),
    git(['symbolic-ref', '--quiet', 'HEAD']).catch(ignoreGitFailure),
    listRefs(git),
    listStashes(git),
  ]);
  const { nextBase } = baseline;
  const hasCaughtUp = nextBase && head && !operationIn(gitFolder) && (await isAncestor(git, nextBase, head));
  const base = hasCaughtUp ? nextBase : baseline.base;
  const main = await readWorkTree(anyGit, top, scratch, inside(top));
  const { tree, changed } = await readSubmodules(anyGit, { folder: top, scratch, base }, main);
  const readErrors = [main.readError ?? []].flat();
  const worktrees: Snapshot['worktrees'] = [];
  for (const worktree of linked) {
    const own = await readWorkTree(anyGit, worktree.path, scratch, inside(worktree.path));
    worktrees.push({ ...worktree, head: await commitOf(gitAt(anyGit, worktree.path), 'HEAD'), tree: own.tree });
    if (own.readError) readErrors.push(own.readError);
  }

  const { refs, published } = splitRefs(allRefs, baseline, gitFolder);
  const reached = [head, ...Object.values(allRefs), ...worktrees.map((worktree) => worktree.head), base];
  Object.assign(refs, await abandonedCommits(git, baseline.time, reached));
  const { originalHead } = readSetAside(gitFolder);
  if (originalHead && !reached.includes(originalHead)) refs[detachedRefFor(originalHead)] = originalHead;
  return {
    base,
    head,
    branch,
    tree,
    refs,
    published,
    stashes: stashes.filter(({ sha }) => !baseline.stashes.includes(sha)),
    worktrees,
    submodules: changed,
    nested: main.nested,
    untracked: main.untracked,
    readErrors,
  };
}
