import { GitFailure, ignoreGitFailure, type Git } from './git.js';

export const IDENTITY = { name: 'Longhaul agent', email: 'agent@longhaul.invalid' };

/** Resolves a name to a commit. Returns undefined if there is none, as for HEAD in a new repository. */
export function commitOf(git: Git, name: string): Promise<string | undefined> {
  return git(['rev-parse', '--verify', '--quiet', `${name}^{commit}`]).catch(ignoreGitFailure);
}

export function treeOf(git: Git, commit: string | undefined): Promise<string> {
  return commit ? git(['rev-parse', `${commit}^{tree}`]) : git(['mktree'], { input: '' });
}

export async function isAncestor(git: Git, ancestor: string, commit: string): Promise<boolean> {
  return (await git(['merge-base', '--is-ancestor', ancestor, commit]).catch(ignoreGitFailure)) !== undefined;
}

/** Creates a commit without moving any branch. */
export function commitTree(git: Git, tree: string, parents: (string | undefined)[], message: string): Promise<string> {
  const args = ['commit-tree', tree, ...[...new Set(parents)].flatMap((id) => (id ? ['-p', id] : [])), '-m', message];
  // The agent may have removed the identity that it was given.
  const settings = [`user.name=${IDENTITY.name}`, `user.email=${IDENTITY.email}`];
  return git(args).catch((error: unknown) =>
    error instanceof GitFailure ? git(args, { settings }) : Promise.reject(error),
  );
}

const MAX_LISTED_COMMITS = 200;

/** The commits after `since`, oldest first. */
export async function commitsBetween(
  git: Git,
  since: string | undefined,
  head: string | undefined,
): Promise<{ sha: string; subject: string }[]> {
  if (!head || head === since) return [];
  const range = [head, ...(since ? [`^${since}`] : [])];
  const lines = await git(['log', '--reverse', `-${MAX_LISTED_COMMITS}`, '--format=%H %s', ...range, '--']);
  return [...lines.matchAll(/^([0-9a-f]{40,64}) ?(.*)$/gm)].map(([, sha = '', subject = '']) => ({ sha, subject }));
}

export function abbreviate(sha: string): string {
  return sha.slice(0, 7);
}
