// What git was in the middle of when the agent ended.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readQuietly } from '../../system/processes.js';
import type { BytePath } from '../archive/byte-paths.js';
import { itemsOf, orNothing, type Git } from './git.js';

export interface Operation {
  name: string;
  /** HEAD holds only a part of the work, or none of it, so one more commit would not conclude it. */
  hasMoreSteps: boolean;
}

/** Each by the file that git keeps while it lasts, the enclosing ones first. */
const OPERATIONS: (Operation & { file: string })[] = [
  { file: 'rebase-apply/applying', name: '`git am`', hasMoreSteps: true },
  { file: 'rebase-apply', name: 'a rebase', hasMoreSteps: true },
  { file: 'rebase-merge', name: 'a rebase', hasMoreSteps: true },
  { file: 'BISECT_LOG', name: 'a bisect', hasMoreSteps: true },
  { file: 'sequencer', name: 'a cherry-pick or revert of several commits', hasMoreSteps: true },
  { file: 'MERGE_HEAD', name: 'a merge', hasMoreSteps: false },
  { file: 'CHERRY_PICK_HEAD', name: 'a cherry-pick', hasMoreSteps: false },
  { file: 'REVERT_HEAD', name: 'a revert', hasMoreSteps: false },
];

export function operationIn(gitFolder: string): Operation | undefined {
  return OPERATIONS.find(({ file }) => existsSync(join(gitFolder, file)));
}

function idsIn(gitFolder: string, files: string[]): string[] {
  return files.flatMap((file) => readQuietly(join(gitFolder, file))?.match(/^[0-9a-f]{40,64}\b/gm) ?? []);
}

export function mergeHeads(gitFolder: string): string[] {
  return idsIn(gitFolder, ['MERGE_HEAD']);
}

/** What an operation has set aside until it ends: the commits before a rebase, and uncommitted changes. */
export function setAside(gitFolder: string): { originalHead?: string; autostash?: string } {
  const [originalHead] = idsIn(gitFolder, ['rebase-merge/orig-head', 'rebase-apply/orig-head']);
  const [autostash] = idsIn(gitFolder, ['rebase-merge/autostash', 'rebase-apply/autostash', 'MERGE_AUTOSTASH']);
  return { originalHead, autostash };
}

const OPENING_MARKER = '^<{7,} ';
const CLOSING_MARKER = '^>{7,} ';
const MERGE_IN_REFLOG = /\t(commit \((merge|cherry-pick)|rebase|pull|cherry-pick|revert|am)\b/;

/** The files in which the work has added conflict markers. */
async function filesWithMarkers(git: Git, base: string, tree: string): Promise<BytePath[]> {
  const search = ['diff-tree', '-r', '-M', '-z', '--name-only', '--pickaxe-regex', `-S${OPENING_MARKER}`, base, tree];
  const changed = itemsOf(await git(search, { bytes: true }));
  if (changed.length === 0) return [];
  const grep = ['grep', '--no-color', '-lzE', '--all-match', '-e', OPENING_MARKER, '-e', CLOSING_MARKER, tree];
  const marked = itemsOf(await git(grep, { bytes: true }).catch(orNothing)).map((name) => name.slice(tree.length + 1));
  return changed.filter((path) => marked.includes(path));
}

/** A conflict in a binary file, or with a deletion, has no markers: it stands as long as the file is as git left it. */
async function untouchedConflicts(git: Git, unmerged: string[], tree: string): Promise<BytePath[]> {
  if (unmerged.length === 0) return [];
  const entry = (line: string, field: number): [BytePath, string | undefined] => {
    const tab = line.indexOf('\t');
    return [line.slice(tab + 1), line.slice(0, tab).split(' ')[field]];
  };
  const now = new Map(itemsOf(await git(['ls-tree', '-r', '-z', tree], { bytes: true })).map((line) => entry(line, 2)));
  return unmerged.map((line) => entry(line, 1)).flatMap(([path, id]) => (now.get(path) === id ? path : []));
}

export interface Conflicts {
  unresolved: BytePath[];
  /** Files with markers, although git has merged nothing: they may be examples or test data. */
  lookalikes: BytePath[];
}

export async function findConflicts(git: Git, gitFolder: string, base: string, tree: string): Promise<Conflicts> {
  const unmerged = itemsOf(await git(['ls-files', '--unmerged', '-z'], { bytes: true }));
  const marked = await filesWithMarkers(git, base, tree);
  const hasMerged =
    marked.length > 0 &&
    (unmerged.length > 0 ||
      operationIn(gitFolder) !== undefined ||
      (await git(['ls-files', '--resolve-undo'])) !== '' ||
      MERGE_IN_REFLOG.test(readQuietly(join(gitFolder, 'logs/HEAD')) ?? ''));
  const unresolved = [...(hasMerged ? marked : []), ...(await untouchedConflicts(git, unmerged, tree))];
  return { unresolved: [...new Set(unresolved)], lookalikes: hasMerged ? [] : marked };
}
