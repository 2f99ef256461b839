// The worktrees that an agent adds with `git worktree add`.
import { existsSync, mkdirSync, readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { isWithin } from '../../lib/archive/byte-paths.js';
import { readQuietly } from '../../lib/files.js';
import { gitAt, type Git } from './git.js';
import { checkOutTree } from './scratch-index.js';

export interface LinkedWorktree {
  /** Its folder's name in `.git/worktrees`. */
  name: string;
  path: string;
}

export interface SavedWorktree {
  name: string;
  /** Relative to HOME. */
  place: string;
  tree: string;
}

export function listLinkedWorktrees(gitFolder: string): LinkedWorktree[] {
  const folder = join(gitFolder, 'worktrees');
  return (existsSync(folder) ? readdirSync(folder) : []).flatMap((name) => {
    const link = readQuietly(join(folder, name, 'gitdir'))?.trim();
    const file = link && resolve(folder, name, link);
    return file && existsSync(file) ? { name, path: realpathSync(dirname(file)) } : [];
  });
}

/**
 * Where a worktree is restored, relative to HOME. One outside HOME is moved, since its folder may not exist on a
 * resume.
 */
export function placeFor({ name, path }: LinkedWorktree, { home, top }: { home: string; top: string }): string {
  if (isWithin(path, top)) return join('workspace', relative(top, path));
  return isWithin(path, home) ? relative(home, path) : join('worktrees', name);
}

/** Restores only the files and links. The worktree's index, HEAD and operation in progress come with the git folder. */
export async function restoreLinkedWorktree(
  git: Git,
  { name, place, tree }: SavedWorktree,
  { home, gitFolder, scratch }: { home: string; gitFolder: string; scratch: string },
): Promise<void> {
  mkdirSync(join(home, place), { recursive: true });
  const [path, own] = [realpathSync(join(home, place)), join(gitFolder, 'worktrees', name)];
  writeFileSync(join(path, '.git'), `gitdir: ${own}\n`);
  writeFileSync(join(own, 'gitdir'), `${join(path, '.git')}\n`);
  await checkOutTree(gitAt(git, path), scratch, tree);
}
