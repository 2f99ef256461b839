import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from './git.js';

/** Gives `work` a git with a temporary index, initially empty, so that the agent's index is not changed. */
export async function withScratchIndex<T>(
  git: Git,
  scratch: string,
  work: (git: Git, index: string) => Promise<T>,
): Promise<T> {
  const index = join(scratch, `index-${randomUUID()}`);
  const own: Git = (args, options) =>
    git(args, {
      ...options,
      env: { ...options?.env, GIT_INDEX_FILE: index },
      settings: [
        'core.splitIndex=false',
        'core.sparseCheckout=false',
        'core.ignoreStat=false',
        ...(options?.settings ?? []),
      ],
    });
  try {
    return await work(own, index);
  } finally {
    for (const file of [index, `${index}.lock`]) rmSync(file, { force: true });
  }
}

/** Returns a tree with some entries replaced. Each entry is `<mode> <id>\t<path>`, and the mode 0 removes the path. */
export async function amendTree(git: Git, scratch: string, tree: string, entries: string[]): Promise<string> {
  if (entries.length === 0) return tree;
  return withScratchIndex(git, scratch, async (own) => {
    await own(['read-tree', tree]);
    await own(['update-index', '-z', '--index-info'], { input: `${entries.join('\0')}\0`, bytes: true });
    return own(['write-tree']);
  });
}

/** Writes a tree's files into a work tree that has none of them. */
export function checkOutTree(git: Git, scratch: string, tree: string): Promise<string> {
  return withScratchIndex(git, scratch, (own) => own(['read-tree', '--reset', '-u', tree]));
}
