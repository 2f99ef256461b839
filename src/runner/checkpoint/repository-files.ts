// The files in the agent's copy of a repository that are not in git's objects.
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { isWithin, toBuffer, toBytePath, type BytePath } from '../../lib/archive/byte-paths.js';
import { listTree, type Listing } from '../../lib/archive/list-tree.js';
import { ARCHIVE_PREFIX } from '../repository/saved-state.js';
import type { Snapshot } from '../repository/snapshot.js';
import { isReinstallable } from './home-files.js';

/** Each changed submodule's folder and git folder, relative to the top. A nested submodule is covered by its parent. */
function submoduleFolders(top: string, { submodules }: Snapshot): BytePath[][] {
  return submodules
    .filter(({ path }) => !submodules.some((outer) => outer.path !== path && isWithin(path, outer.path)))
    .map(({ path, gitFolder }) => {
      const own = gitFolder && relative(top, gitFolder);
      return (own && !isWithin(own, path) && !own.startsWith('..') ? [path, own] : [path]).map(toBytePath);
    });
}

/** The same folders as archive names, which is what `withinLimits` takes as groups. */
export function submoduleGroups(top: string, snapshot: Snapshot): BytePath[][] {
  return submoduleFolders(top, snapshot).map((folders) => folders.map((folder) => ARCHIVE_PREFIX + folder));
}

/**
 * Lists ignored files, empty folders, changed submodules and the `.git` of nested repositories. `skipped` holds archive
 * names.
 */
export function listRepositoryFiles(top: string, snapshot: Snapshot, skipped: BytePath[]): Promise<Listing> {
  // Cargo, pytest and others put this tag in a folder that they can recreate.
  const isCache = (path: BytePath): boolean => existsSync(toBuffer(`${toBytePath(top)}/${path}/CACHEDIR.TAG`));
  return listTree(top, {
    prefix: ARCHIVE_PREFIX,
    paths: [
      ...snapshot.untracked,
      ...snapshot.nested.map((path) => `${path}/.git`),
      ...submoduleFolders(top, snapshot).flat(),
    ],
    skip: (path) => isReinstallable(path) || skipped.includes(ARCHIVE_PREFIX + path) || isCache(path),
  });
}
