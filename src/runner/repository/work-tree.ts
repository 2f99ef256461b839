import { copyFileSync, existsSync, lstatSync, statSync, utimesSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { toBuffer, toBytePath, type BytePath } from '../../lib/archive/byte-paths.js';
import { gitAt, GitFailure, ignoreGitFailure, splitItems, type Git } from './git.js';
import { flattenNested } from './nested.js';
import { withScratchIndex } from './scratch-index.js';

export interface WorkTree {
  /** The tree of all files that git does not ignore, committed or not. */
  tree: string;
  /** Repositories inside this one whose files are in the tree. */
  nested: BytePath[];
  /** Submodules, each with the commit that the agent's index has for it. */
  submodules: Map<BytePath, string>;
  /** The paths that are not in the tree: ignored files and folders, and empty folders. */
  untracked: BytePath[];
  /** git's error message, if it could not read some files. */
  readError?: string;
}

interface IndexEntry {
  /** The status tag from `ls-files -v`. */
  tag: string;
  mode: string;
  id: string;
  path: BytePath;
}

async function readIndex(git: Git): Promise<IndexEntry[]> {
  return splitItems(await git(['ls-files', '--stage', '-v', '-z'], { bytes: true })).map((line) => {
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
  return splitItems(await git(args, { bytes: true }).catch(ignoreGitFailure)).map((item) =>
    item.slice(item.indexOf('\n') + 1),
  );
}

async function copyIndex(git: Git, folder: string, copy: string): Promise<void> {
  const index = resolve(folder, await git(['rev-parse', '--git-path', 'index']));
  if (!existsSync(index)) return;
  const { atime, mtime } = statSync(index);
  copyFileSync(index, copy);
  // Keep the index's times: git trusts a file's unchanged size and time only if the file is older than the index.
  utimesSync(copy, atime, mtime);
}

/**
 * Stores a folder's files as a git tree, without changing them or the index. `except` lists other worktrees inside it.
 */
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
    // Both flags hide a file's changes from `git add`. Files omitted by a sparse checkout keep theirs, or they would
    // count as deleted.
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
    const undeclared = pointers
      .map(({ path }) => path)
      .filter((path) => !declared.includes(path) && exists(`${path}/.git`));
    await updateIndex(git, '--force-remove', undeclared);
    const flattened = await flattenNested(git, except);
    const tracked = [...foldersOf(entries)].filter((path) => exists(`${path}/.git`));

    let readError: string | undefined;
    // One unreadable file must not keep the others out of the tree.
    await git(['add', '--all', '--ignore-errors', '--no-warn-embedded-repo']).catch((error: unknown) => {
      if (!(error instanceof GitFailure && error.exitCode === 1)) throw error;
      readError = error.message;
    });
    await updateIndex(git, '--force-remove', except);
    const others = splitItems(await git(['ls-files', '--others', '--directory', '-z'], { bytes: true }));
    return {
      tree: await git(['write-tree']),
      nested: [...tracked, ...flattened],
      submodules: new Map(pointers.filter(({ path }) => !undeclared.includes(path)).map(({ path, id }) => [path, id])),
      untracked: others.map((path) => path.replace(/\/$/, '')),
      readError,
    };
  });
}
