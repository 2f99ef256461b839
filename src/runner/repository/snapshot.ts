import { relative } from 'node:path';
import { isWithin, toBytePath, type BytePath } from '../archive/byte-paths.js';
import { abbreviate, commitOf, isAncestor } from './commits.js';
import { gitAt, orNothing, type Git } from './git.js';
import { listLinkedWorktrees, type LinkedWorktree } from './linked-worktrees.js';
import { operationIn, setAside } from './operation.js';
import { abandonedCommits, listRefs, listStashes, wasFetched, type Refs, type Stash } from './refs.js';
import { readSubmodules, type ChangedSubmodule } from './submodules.js';
import { readWorkTree } from './work-tree.js';

/** Where a repository is, and where the runner may put files of its own meanwhile. */
export interface Place {
  top: string;
  /** The folder with its HEAD and index. */
  gitFolder: string;
  scratch: string;
}

/** What was there before the agent. */
export interface Baseline {
  /** Where the session's work began: a commit, or for work in place or an empty repository, a tree. */
  base: string;
  /** The newer tip of the branch that the work is meant for. It becomes the base once HEAD has it. */
  nextBase?: string;
  refs: Refs;
  stashes: string[];
  worktrees: string[];
  time: Date;
}

/** The repository as it is at one moment. */
export interface Snapshot {
  base: string;
  head?: string;
  /** The full name of the branch that HEAD is on. */
  branch?: string;
  /** All files, committed or not, but for the ignored ones. */
  tree: string;
  /** The refs that the agent has made or moved. */
  refs: Refs;
  /** Commits that others have too, so that nothing before them can be lost. */
  published: string[];
  stashes: Stash[];
  worktrees: (LinkedWorktree & { head?: string; tree: string })[];
  submodules: ChangedSubmodule[];
  nested: BytePath[];
  untracked: BytePath[];
  readErrors: string[];
}

function splitRefs(refs: Refs, baseline: Baseline, gitFolder: string): Pick<Snapshot, 'refs' | 'published'> {
  const changed = Object.entries(refs).filter(([name, id]) => id !== baseline.refs[name]);
  const fetched = changed.filter(([name]) => name.startsWith('refs/remotes/origin/') || wasFetched(gitFolder, name));
  const own = changed.filter((ref) => !fetched.includes(ref) && !ref[0].startsWith('refs/remotes/'));
  return {
    refs: Object.fromEntries(own),
    published: [...Object.values(baseline.refs), ...fetched.map(([, id]) => id), baseline.base],
  };
}

/** It leaves the agent's index, refs and files as they are. */
export async function takeSnapshot(anyGit: Git, place: Place, baseline: Baseline): Promise<Snapshot> {
  const { top, gitFolder, scratch } = place;
  const git = gitAt(anyGit, top);
  const linked = listLinkedWorktrees(gitFolder).filter(({ name }) => !baseline.worktrees.includes(name));
  const inside = (folder: string): BytePath[] =>
    linked.flatMap(({ path }) => (path !== folder && isWithin(path, folder) ? toBytePath(relative(folder, path)) : []));

  const [head, branch, allRefs, stashes] = await Promise.all([
    commitOf(git, 'HEAD'),
    git(['symbolic-ref', '--quiet', 'HEAD']).catch(orNothing),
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
  const { originalHead } = setAside(gitFolder);
  if (originalHead && !reached.includes(originalHead))
    refs[`refs/heads/longhaul/detached-${abbreviate(originalHead)}`] = originalHead;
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
