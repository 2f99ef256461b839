import { join } from 'node:path';
import type { BytePath } from '../../lib/archive/byte-paths.js';
import { readQuietly } from '../../lib/files.js';
import { asLines, ignoreGitFailure, splitItems, type Git } from './git.js';
import { operationIn } from './operation.js';
import type { Snapshot } from './snapshot.js';

const OPENING_MARKER = '^<{7,} ';
const CLOSING_MARKER = '^>{7,} ';
/** The reflog entries that git writes when an operation continues after a conflict. */
const CONFLICT_IN_REFLOG = /\t(commit \((merge|cherry-pick)\)|[^:\t\n]*\(continue\)|am:)/;

/** The files in which the work has added conflict markers. */
async function filesWithMarkers(git: Git, { base, head, tree, published }: Snapshot): Promise<BytePath[]> {
  const search = ['diff-tree', '-r', '-M', '-z', '--name-only', '--pickaxe-regex', `-S${OPENING_MARKER}`, base, tree];
  const changed = splitItems(await git(search, { bytes: true }));
  if (changed.length === 0) return [];
  const grep = ['grep', '--no-color', '-lzE', '--all-match', '-e', OPENING_MARKER, '-e', CLOSING_MARKER, tree];
  const marked = splitItems(await git(grep, { bytes: true }).catch(ignoreGitFailure)).map((name) =>
    name.slice(tree.length + 1),
  );
  // A file that a merge brought in unchanged is not the agent's work.
  const input = asLines([tree, head, ...[...new Set(published)].map((id) => `^${id}`)]);
  const objects = await git(['rev-list', '--objects', '--ignore-missing', '--stdin'], { input, bytes: true });
  const own = new Set(splitItems(objects, '\n').map((line) => line.slice(line.indexOf(' ') + 1)));
  return changed.filter((path) => marked.includes(path) && own.has(path));
}

/**
 * A conflict in a binary file, or with a deletion, has no markers. It counts as unresolved while the file is as git
 * left it.
 */
async function untouchedConflicts(git: Git, unmerged: string[], tree: string): Promise<BytePath[]> {
  if (unmerged.length === 0) return [];
  const entry = (line: string, field: number): [BytePath, string | undefined] => {
    const tab = line.indexOf('\t');
    return [line.slice(tab + 1), line.slice(0, tab).split(' ')[field]];
  };
  const now = new Map(
    splitItems(await git(['ls-tree', '-r', '-z', tree], { bytes: true })).map((line) => entry(line, 2)),
  );
  return unmerged.map((line) => entry(line, 1)).flatMap(([path, id]) => (now.get(path) === id ? path : []));
}

interface Conflicts {
  unresolved: BytePath[];
  /** Files that have markers although git has merged nothing. They may be examples or test data. */
  markersWithoutMerge: BytePath[];
}

export async function findConflicts(git: Git, gitFolder: string, snapshot: Snapshot): Promise<Conflicts> {
  const unmerged = splitItems(await git(['ls-files', '--unmerged', '-z'], { bytes: true }));
  const marked = await filesWithMarkers(git, snapshot);
  const hasMerged =
    marked.length > 0 &&
    (unmerged.length > 0 ||
      operationIn(gitFolder) !== undefined ||
      (await git(['ls-files', '--resolve-undo'])) !== '' ||
      CONFLICT_IN_REFLOG.test(readQuietly(join(gitFolder, 'logs/HEAD')) ?? ''));
  const unresolved = [...(hasMerged ? marked : []), ...(await untouchedConflicts(git, unmerged, snapshot.tree))];
  return { unresolved: [...new Set(unresolved)], markersWithoutMerge: hasMerged ? [] : marked };
}
