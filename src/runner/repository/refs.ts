import { join } from 'node:path';
import { isWithin } from '../../lib/archive/byte-paths.js';
import { readQuietly } from '../../lib/files.js';
import { abbreviate } from './commits.js';
import { asLines, ignoreGitFailure, splitItems, type Git } from './git.js';

/** Maps full ref names to object ids. */
export type Refs = Record<string, string>;

export interface Stash {
  sha: string;
  subject: string;
}

/** The start of the branch names given to commits that were left on a detached HEAD. */
export const DETACHED_REF_PREFIX = 'refs/heads/longhaul/detached-';

export function detachedRefFor(commit: string): string {
  return DETACHED_REF_PREFIX + abbreviate(commit);
}

/** Lists all refs except the stash and symbolic refs. */
export async function listRefs(git: Git): Promise<Refs> {
  const lines = splitItems(await git(['for-each-ref', '--format=%(refname) %(objectname) %(symref)']), '\n');
  const refs = lines.map((line) => line.split(' ')).filter(([name, , target]) => !target && name !== 'refs/stash');
  return Object.fromEntries(refs) as Refs;
}

/** Whether the ref was last changed by a fetch from the origin, and so is not the agent's work. */
export function wasFetched(gitFolder: string, name: string): boolean {
  const last =
    readQuietly(join(gitFolder, 'logs', name))
      ?.trimEnd()
      .split('\n')
      .at(-1) ?? '';
  const command = name.startsWith('refs/tags/') ? /\t(fetch|pull)\b/ : /\tfetch( -\S+)* origin\b/;
  return command.test(last);
}

/** Newest first. */
export async function listStashes(git: Git): Promise<Stash[]> {
  const lines = await git(['log', '--walk-reflogs', '--format=%H %gs', 'refs/stash', '--']).catch(ignoreGitFailure);
  return [...(lines ?? '').matchAll(/^(\w{40,64}) ?(.*)$/gm)].map(([, sha = '', subject = '']) => ({ sha, subject }));
}

/** The commits that are reachable from `tips`, but not from any of `known`. */
export async function commitsBeyond(git: Git, tips: string[], known: (string | undefined)[]): Promise<Set<string>> {
  if (tips.length === 0) return new Set();
  const input = asLines([...tips, ...[...new Set(known)].map((id) => id && `^${id}`)]);
  return new Set(splitItems(await git(['rev-list', '--ignore-missing', '--stdin'], { input }), '\n'));
}

/** Finds, through the reflog, commits that were made on a detached HEAD and then left. Each gets a branch name. */
export async function abandonedCommits(git: Git, since: Date, known: (string | undefined)[]): Promise<Refs> {
  const args = ['log', '--walk-reflogs', '--date=unix', '--format=%gd %H %gs', 'HEAD', '--'];
  const reflog = (await git(args).catch(ignoreGitFailure)) ?? '';
  const moves = [...reflog.matchAll(/^HEAD@\{(\d+)\} (\w+) checkout: moving from ([0-9a-f]{40,64}) to /gm)];
  // A checkout that stays on the same commit has put that commit on a branch.
  const left = moves.flatMap(([, time, to, from = '']) =>
    Number(time) >= Math.floor(since.getTime() / 1000) && from !== to ? from : [],
  );
  const unreached = await commitsBeyond(git, left, known);
  return Object.fromEntries(left.filter((id) => unreached.has(id)).map((id) => [detachedRefFor(id), id]));
}

export async function restoreRefs(git: Git, refs: Refs, stashes: Stash[]): Promise<void> {
  const names = Object.keys(refs);
  // git cannot have both `a` and `a/b`.
  const clashing = Object.keys(await listRefs(git)).filter((old) =>
    names.some((name) => name !== old && (isWithin(name, old) || isWithin(old, name))),
  );
  const update = (lines: string[]): Promise<string> =>
    git(['update-ref', '--no-deref', '--stdin'], { input: asLines(lines) });
  if (clashing.length > 0) await update(clashing.map((name) => `delete ${name}`));
  await update(names.map((name) => `update ${name} ${refs[name]}`));
  for (const { sha, subject } of stashes.toReversed())
    await git(['update-ref', '--create-reflog', '-m', subject || 'stash', 'refs/stash', sha]);
}
