// The files in the agent's copy of a repository that git does not hold.
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { isWithin, toBuffer, toBytePath, type BytePath } from '../archive/byte-paths.js';
import { listTree, type Listing } from '../archive/list-tree.js';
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
