// The files in the agent's copy of a repository that git does not hold.
import { existsSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { isWithin, toBuffer, toBytePath, type BytePath } from '../archive/byte-paths.js';
import { listTree, type Entry, type Listing } from '../archive/list-tree.js';
import { IN_ARCHIVE } from '../repository/saved-state.js';
import type { Snapshot } from '../repository/snapshot.js';
import { isRebuilt } from './home-files.js';

/** Each changed submodule's folder with its git folder, relative to the top. One inside another comes with that one. */
function submoduleFolders(top: string, { submodules }: Snapshot): BytePath[][] {
  return submodules
    .filter(({ path }) => !submodules.some((outer) => outer.path !== path && isWithin(path, outer.path)))
    .map(({ path, gitFolder }) => {
      const own = gitFolder && relative(top, gitFolder);
      return (own && !isWithin(own, path) && !own.startsWith('..') ? [path, own] : [path]).map(toBytePath);
    });
}

/** As `withinLimits` takes them. */
export function submoduleGroups(top: string, snapshot: Snapshot): BytePath[][] {
  return submoduleFolders(top, snapshot).map((folders) => folders.map((folder) => IN_ARCHIVE + folder));
}

/** Ignored files, empty folders, changed submodules, and the history of repositories inside it. `skipped` are archive names. */
export function listRepositoryFiles(top: string, snapshot: Snapshot, skipped: BytePath[]): Promise<Listing> {
  // Cargo, pytest and others mark a folder that they can make again.
  const isCache = (path: BytePath): boolean => existsSync(toBuffer(`${toBytePath(top)}/${path}/CACHEDIR.TAG`));
  return listTree(top, {
    prefix: IN_ARCHIVE,
    paths: [
      ...snapshot.untracked,
      ...snapshot.nested.map((path) => `${path}/.git`),
      ...submoduleFolders(top, snapshot).flat(),
    ],
    skip: (path) => isRebuilt(path) || skipped.includes(IN_ARCHIVE + path) || isCache(path),
  });
}

const USUAL_OUTPUT =
  /^(dist|build|out|target|bin|obj|coverage|htmlcov|te?mp|logs?|vendor|venv|\.(?!env|worktrees).*|.*\.(log|pyc|o|a|so|class|tsbuildinfo|egg-info))$/s;

/** The ignored paths under which the agent made files, apart from and with what builds and tests usually leave. */
export function ignoredWork({ untracked }: Snapshot, own: Entry[]): { unusual: BytePath[]; usual: BytePath[] } {
  const roots = new Set(untracked);
  const isUsual = new Map<BytePath, boolean>();
  for (const { name } of own.filter((entry) => !entry.isFolder && entry.name.startsWith(IN_ARCHIVE))) {
    const parts = name.slice(IN_ARCHIVE.length).split('/');
    const root = parts.map((_, index) => parts.slice(0, index + 1).join('/')).find((path) => roots.has(path));
    if (root === undefined) continue;
    // A rule such as `build/` also swallows `src/build/`, and a repository's commits are no build's output.
    const looksBuilt =
      USUAL_OUTPUT.test(basename(root)) && !/(^|\/)src\/(.*\/)?[^./]+$/s.test(root) && !parts.includes('.git');
    isUsual.set(root, looksBuilt && (isUsual.get(root) ?? true));
  }
  const where = (usual: boolean): BytePath[] => [...isUsual].flatMap(([root, is]) => (is === usual ? root : []));
  return { unusual: where(false), usual: where(true) };
}
