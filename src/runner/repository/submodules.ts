import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { toText, type BytePath } from '../../lib/archive/byte-paths.js';
import { commitOf, treeOf } from './commits.js';
import { gitAt, ignoreGitFailure, type Git } from './git.js';
import { amendTree } from './scratch-index.js';
import { readWorkTree, type WorkTree } from './work-tree.js';

/** A submodule whose state `git submodule update` would not reproduce. */
export interface ChangedSubmodule {
  /** Relative to the outermost repository. */
  path: string;
  /** Absent if it was never checked out, and the agent put files in its folder. */
  gitFolder?: string;
  /** The branch or commit that it has checked out. */
  checkedOut?: string;
  /** Whether it has commits or files that its own remote does not have. */
  hasWork: boolean;
  /** Its changes since the last commit that its remote has. */
  change?: { from: string; to: string };
}

interface Submodules {
  /** The outer tree, with each submodule pointing to a commit that others can fetch. */
  tree: string;
  changed: ChangedSubmodule[];
}

/** The newest commit in HEAD's history that the submodule's remote has. `known` lists commits that it certainly has. */
async function lastPublished(git: Git, head: string, known: string[]): Promise<string | undefined> {
  const lines = await git(['rev-list', '--boundary', head, '--not', '--remotes', ...known]);
  return lines ? /^-(\w+)$/m.exec(lines)?.[1] : head;
}

/** Inspects a work tree's submodules, recursively. `base` is where the work in that work tree began. */
export async function readSubmodules(
  anyGit: Git,
  { folder, scratch, base }: { folder: string; scratch: string; base: string | undefined },
  { tree, submodules }: WorkTree,
): Promise<Submodules> {
  const changed: ChangedSubmodule[] = [];
  const pointers: BytePath[] = [];
  const outer = gitAt(anyGit, folder);
  for (const [bytePath, staged] of submodules) {
    const path = toText(bytePath);
    const inner = join(folder, path);
    if (!existsSync(join(inner, '.git'))) {
      if (existsSync(`${inner}/.`) && readdirSync(inner).length > 0) changed.push({ path, hasWork: true });
      continue;
    }
    const git = gitAt(anyGit, inner);
    const head = await commitOf(git, 'HEAD');
    const atBase =
      base && (await outer(['rev-parse', '--verify', '--quiet', `${base}:${path}`]).catch(ignoreGitFailure));
    const known = [(atBase && (await commitOf(git, atBase))) || []].flat();
    const published = head && (await lastPublished(git, head, known));
    const own = await readSubmodules(
      anyGit,
      { folder: inner, scratch, base: published },
      await readWorkTree(anyGit, inner, scratch),
    );
    const from = await treeOf(git, published);
    const hasCommits =
      (await git(['rev-list', '-1', '--all', '--reflog', '--not', '--remotes', '--tags', ...known])) !== '';
    const hasWork = hasCommits || own.tree !== from;
    if (published && published !== head) pointers.push(`160000 ${published}\t${bytePath}`);
    if (hasWork || head !== staged || own.changed.length > 0) {
      const gitFolder = await git(['rev-parse', '--absolute-git-dir']);
      const checkedOut = (await git(['branch', '--show-current'])) || head;
      changed.push({
        path,
        gitFolder,
        checkedOut,
        hasWork,
        change: own.tree === from ? undefined : { from, to: own.tree },
      });
    }
    changed.push(...own.changed.map((deeper) => ({ ...deeper, path: join(path, deeper.path) })));
  }
  return { tree: await amendTree(outer, scratch, tree, pointers), changed };
}

/** Puts submodules back where the agent had them, after a `git submodule update` has moved them to the index's commits. */
export async function restoreSubmodules(git: Git, submodules: ChangedSubmodule[]): Promise<void> {
  for (const { path, checkedOut } of submodules)
    if (checkedOut) await gitAt(git, path)(['checkout', '--quiet', checkedOut, '--']);
}
