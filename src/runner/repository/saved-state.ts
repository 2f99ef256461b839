// The repository's part of a checkpoint: what must be added to a fresh copy of the origin to make it as the agent left
// it.
import { mkdirSync, realpathSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { toBytePath, toText } from '../../lib/archive/byte-paths.js';
import { joinListings, listTree, type Listing } from '../../lib/archive/list-tree.js';
import { readQuietly } from '../../lib/files.js';
import { abbreviate } from './commits.js';
import { asLines, ignoreGitFailure, splitItems, type Git } from './git.js';
import { lfsObjectsIn } from './lfs.js';
import { placeFor, restoreLinkedWorktree, type SavedWorktree } from './linked-worktrees.js';
import { restoreRefs } from './refs.js';
import type { Repository } from './repository.js';
import { checkOutTree } from './scratch-index.js';
import type { Snapshot } from './snapshot.js';

/** The prefix of the repository's files in an archive. */
export const ARCHIVE_PREFIX = 'workspace/';

export interface SavedState extends Pick<Snapshot, 'base' | 'head' | 'branch' | 'tree' | 'refs' | 'stashes'> {
  worktrees: SavedWorktree[];
}

export function stateOf({ attempt, place }: Repository, snapshot: Snapshot): SavedState {
  const { base, head, branch, tree, stashes } = snapshot;
  const where = { home: realpathSync(attempt.home), top: place.top };
  const worktrees = snapshot.worktrees.map((worktree) => ({
    name: worktree.name,
    place: placeFor(worktree, where),
    tree: worktree.tree,
  }));
  return {
    base,
    head,
    branch,
    tree,
    stashes,
    worktrees,
    refs: { ...snapshot.refs, ...(branch && head && { [branch]: head }) },
  };
}

/**
 * Files in `.git` that a fresh copy has anyway, that `SavedState` and the pack replace, or that only a running git
 * needs.
 */
const NOT_SAVED =
  /^(objects|refs|packed-refs|logs|HEAD|FETCH_HEAD|lfs|modules|gc\.\w+)$|\.(lock|sample)$|^worktrees\/[^/]+\/logs$/;

/** Lists the index, the settings, the hooks, and the files of any operation in progress. */
export function listGitFolder({ place }: Repository): Promise<Listing> {
  return listTree(place.gitFolder, { prefix: `${ARCHIVE_PREFIX}.git/`, skip: (path) => NOT_SAVED.test(path) });
}

const FILES_NAMING_COMMITS =
  /(^|\/)(\w*HEAD|MERGE_AUTOSTASH|BISECT_\w+|(sequencer|rebase-merge)\/[^/]+|rebase-apply\/(orig-head|onto|autostash))$/;

/** The objects that an operation in progress refers to, and needs in order to continue. */
async function objectsNamedIn(git: Git, gitFiles: Listing): Promise<string[]> {
  const files = gitFiles.entries.filter(({ name }) => FILES_NAMING_COMMITS.test(name));
  const ids = files.flatMap(({ source }) => readQuietly(toText(source))?.match(/\b[0-9a-f]{7,64}\b/g) ?? []);
  if (ids.length === 0) return [];
  const found = await git(['cat-file', '--batch-check=%(objectname)'], { input: asLines(ids) });
  return splitItems(found, '\n').filter((line) => !line.includes(' '));
}

/** Packs every object since the base that the state needs, and lists the pack and the LFS objects. */
export async function packObjects(
  repository: Repository,
  state: SavedState,
  gitFiles: Listing,
  signal: AbortSignal,
): Promise<Listing> {
  const { gitFolder, scratch } = repository.place;
  const git = repository.git(signal);
  const revisions = [
    ...[state.head ?? [], state.tree, Object.values(state.refs)].flat(),
    ...state.stashes.map(({ sha }) => sha),
    ...state.worktrees.map(({ tree }) => tree),
    ...(await objectsNamedIn(git, gitFiles)),
    `^${state.base}`,
    `^${state.base}^{tree}`,
  ];
  const folder = join(scratch, 'pack');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  await git(['pack-objects', '--quiet', '--revs', '--indexed-objects', join(folder, 'pack')], {
    input: asLines(revisions),
  });
  const lfs = (await lfsObjectsIn(git, gitFolder, revisions)).map(({ file }) => relative(gitFolder, file));
  return joinListings([
    await listTree(folder, { prefix: `${ARCHIVE_PREFIX}.git/objects/pack/` }),
    await listTree(gitFolder, {
      prefix: `${ARCHIVE_PREFIX}.git/`,
      paths: lfs.filter((path) => !path.startsWith('..')).map(toBytePath),
    }),
  ]);
}

/** Ensures that the fresh copy has the commit on which the session's work is based. */
export async function requireBase(repository: Repository, base: string, signal: AbortSignal): Promise<void> {
  if ((await repository.git(signal)(['cat-file', '-e', base]).catch(ignoreGitFailure)) !== undefined) return;
  if (await (await repository.origin(signal)).resolve(repository.place.top, base)) return;
  throw new Error(
    `it began at the commit ${abbreviate(base)}, which the repository no longer has; apply its last patch in a new session`,
  );
}

/** The checkpoint's files must already be extracted. */
export async function restoreState(repository: Repository, state: SavedState, signal: AbortSignal): Promise<void> {
  const { place, attempt } = repository;
  const git = repository.remoteGit(signal);
  await requireBase(repository, state.base, signal);
  await restoreRefs(git, state.refs, state.stashes);
  if (state.branch) await git(['symbolic-ref', 'HEAD', state.branch]);
  else if (state.head) await git(['update-ref', '--no-deref', 'HEAD', state.head]);
  await checkOutTree(git, place.scratch, state.tree);
  for (const worktree of state.worktrees) await restoreLinkedWorktree(git, worktree, { ...place, home: attempt.home });
  // The restored index has stale file times, so git would consider every file modified.
  await git(['update-index', '-q', '--unmerged', '--refresh']).catch(ignoreGitFailure);
  repository.baseline.base = state.base;
}
