import { copyFileSync, existsSync, lstatSync, statSync, utimesSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { toBuffer, toBytePath, type BytePath } from '../archive/byte-paths.js';
import { gitAt, GitFailure, itemsOf, orNothing, type Git } from './git.js';
import { flattenNested } from './nested.js';
import { withScratchIndex } from './scratch-index.js';

export interface WorkTree {
  /** All files, committed or not, but for the ignored ones. */
  tree: string;
  /** Repositories inside this one whose files are in the tree. */
  nested: BytePath[];
  /** Submodules, each with the commit that the agent's index has for it. */
  submodules: Map<BytePath, string>;
  /** What is not in the tree: ignored files and folders, and empty folders. */
  untracked: BytePath[];
  /** git's words, if it could not read some files. */
  readError?: string;
}

interface IndexEntry {
  /** As `ls-files -v` gives it. */
  tag: string;
  mode: string;
  id: string;
  path: BytePath;
}

export async function readIndex(git: Git): Promise<IndexEntry[]> {
  return itemsOf(await git(['ls-files', '--stage', '-v', '-z'], { bytes: true })).map((line) => {
    const tab = line.indexOf('\t');
    const [tag = '', mode = '', id = ''] = line.slice(0, tab).split(' ');
    return { tag, mode, id, path: line.slice(tab + 1) };
  });
}

async function updateIndex(git: Git, flag: string, paths: BytePath[]): Promise<void> {
  if (paths.length > 0)
    await git(['update-index', flag, '-z', '--stdin'], { input: `${paths.join('\0')}\0`, bytes: true });
}

function foldersOf(entries: IndexEntry[]): Set<BytePath> {
  const folders = new Set<BytePath>();
  for (const { path } of entries)
    for (let folder = dirname(path); folder !== '.' && !folders.has(folder); folder = dirname(folder))
      folders.add(folder);
  return folders;
}

async function declaredSubmodules(git: Git): Promise<BytePath[]> {
  const args = ['config', '-z', '--file', '.gitmodules', '--get-regexp', '^submodule\\..*\\.path$'];
  return itemsOf(await git(args, { bytes: true }).catch(orNothing)).map((item) => item.slice(item.indexOf('\n') + 1));
}

async function copyIndex(git: Git, folder: string, copy: string): Promise<void> {
  const index = resolve(folder, await git(['rev-parse', '--git-path', 'index']));
  if (!existsSync(index)) return;
  const { atime, mtime } = statSync(index);
  copyFileSync(index, copy);
  // git trusts an unchanged size and time only for files that are older than the index.
  utimesSync(copy, atime, mtime);
}

/** Stores a folder's files as a tree, and leaves its index and files as they are. `except` are other worktrees inside it. */
export function readWorkTree(anyGit: Git, folder: string, scratch: string, except: BytePath[] = []): Promise<WorkTree> {
  const exists = (path: BytePath): boolean => {
    try {
      return Boolean(lstatSync(toBuffer(`${toBytePath(folder)}/${path}`), { throwIfNoEntry: false }));
    } catch {
      return false;
    }
  };
  return withScratchIndex(gitAt(anyGit, folder), scratch, async (git, index) => {
    await copyIndex(gitAt(anyGit, folder), folder, index);
    const entries = await readIndex(git);
    const pathsWhere = (test: (entry: IndexEntry) => boolean): BytePath[] =>
      entries.filter(test).map(({ path }) => path);
    // Either flag hides a file's changes from `git add`. A file that a sparse checkout leaves out is not deleted.
    await updateIndex(
      git,
      '--no-assume-unchanged',
      pathsWhere(({ tag }) => 'hs'.includes(tag)),
    );
    await updateIndex(
      git,
      '--no-skip-worktree',
      pathsWhere(({ tag, path }) => 'Ss'.includes(tag) && exists(path)),
    );

    const pointers = entries.filter(({ mode }) => mode === '160000');
    const declared = pointers.length > 0 ? await declaredSubmodules(git) : [];
    const accidents = pointers
      .map(({ path }) => path)
      .filter((path) => !declared.includes(path) && exists(`${path}/.git`));
    await updateIndex(git, '--force-remove', accidents);
    const flattened = await flattenNested(git, except);
    const tracked = [...foldersOf(entries)].filter((path) => exists(`${path}/.git`));

    let readError: string | undefined;
    // One file that cannot be read must not cost all the others.
    await git(['add', '--all', '--ignore-errors', '--no-warn-embedded-repo']).catch((error: unknown) => {
      if (!(error instanceof GitFailure && error.exitCode === 1)) throw error;
      readError = error.message;
    });
    await updateIndex(git, '--force-remove', except);
    const others = itemsOf(await git(['ls-files', '--others', '--directory', '-z'], { bytes: true }));
    return {
      tree: await git(['write-tree']),
      nested: [...tracked, ...flattened],
      submodules: new Map(pointers.filter(({ path }) => !accidents.includes(path)).map(({ path, id }) => [path, id])),
      untracked: others.map((path) => path.replace(/\/$/, '')),
      readError,
    };
  });
}
