// Files that the agent created and git ignores. Most are build output, but some are real work that a broad rule
// matches.
import { basename } from 'node:path';
import { MIB } from '../../contract/api/limits.js';
import type { BytePath } from '../../lib/archive/byte-paths.js';
import type { Entry } from '../../lib/archive/list-tree.js';
import { ARCHIVE_PREFIX } from '../repository/saved-state.js';
import type { Snapshot } from '../repository/snapshot.js';

const BUILT_FOLDER = /^(dist|build|out|target|bin|obj|coverage|htmlcov|te?mp|logs?|vendor|venv)$/;
const BUILT_FILE = /\.(log|pyc|o|a|so|class|tsbuildinfo|egg-info)$/;
const TOOL_STATE =
  /^\.(.*cache.*|coverage.*|DS_Store|next|nuxt|svelte-kit|angular|output|turbo|gradle|tox|nox|hypothesis|nyc_output|terraform|build|bundle|yarn)$/;
const MAX_BUILD_BYTES = 16 * MIB;
const MAX_BUILD_ENTRIES = 2000;

interface IgnoredPath {
  path: BytePath;
  entries: Entry[];
  looksBuilt: boolean;
}

function looksBuilt(path: BytePath, entries: Entry[]): boolean {
  if (entries.some((entry) => basename(entry.name) === '.git')) return false;
  const name = basename(path);
  // A rule such as `build/` also matches `src/build/`, which is source code.
  return (
    BUILT_FILE.test(name) || TOOL_STATE.test(name) || (BUILT_FOLDER.test(name) && !path.split('/').includes('src'))
  );
}

/** Groups the session's own files by the outermost ignored path that contains them. */
export function ignoredPaths({ untracked, nested }: Snapshot, own: Entry[]): IgnoredPath[] {
  const groups = new Map(untracked.filter((path) => !nested.includes(path)).map((path) => [path, [] as Entry[]]));
  for (const entry of own.filter(({ name }) => name.startsWith(ARCHIVE_PREFIX))) {
    const parts = entry.name.slice(ARCHIVE_PREFIX.length).split('/');
    const ancestors = parts.map((_, index) => groups.get(parts.slice(0, index + 1).join('/')));
    ancestors.find(Boolean)?.push(entry);
  }
  return [...groups]
    .filter(([, entries]) => entries.some(({ isFolder }) => !isFolder))
    .map(([path, entries]) => ({ path, entries, looksBuilt: looksBuilt(path, entries) }));
}

/** A large build would slow every checkpoint, including the last one before an eviction, which has only seconds. */
export function withoutLargeBuilds(snapshot: Snapshot, own: Entry[]): Entry[] {
  const isLarge = (entries: Entry[]): boolean =>
    entries.length > MAX_BUILD_ENTRIES || entries.reduce((total, { size }) => total + size, 0) > MAX_BUILD_BYTES;
  const built = ignoredPaths(snapshot, own).filter((ignored) => ignored.looksBuilt && isLarge(ignored.entries));
  const dropped = new Set(built.flatMap(({ entries }) => entries));
  return own.filter((entry) => !dropped.has(entry));
}
