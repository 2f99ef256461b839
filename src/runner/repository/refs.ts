import { join } from 'node:path';
import { readQuietly } from '../../lib/processes.js';
import { isWithin } from '../archive/byte-paths.js';
import { abbreviate } from './commits.js';
import { asLines, itemsOf, orNothing, type Git } from './git.js';

/** Full names, each with the id of its object. */
export type Refs = Record<string, string>;

export interface Stash {
  sha: string;
  subject: string;
}

/** All refs but the stash and those that only name another. */
export async function listRefs(git: Git): Promise<Refs> {
  const lines = itemsOf(await git(['for-each-ref', '--format=%(refname) %(objectname) %(symref)']), '\n');
  const refs = lines.map((line) => line.split(' ')).filter(([name, , target]) => !target && name !== 'refs/stash');
  return Object.fromEntries(refs) as Refs;
}

/** Whether the ref's last change was a fetch from the origin, which is no work of the agent's. */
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
  const lines = await git(['log', '--walk-reflogs', '--format=%H %gs', 'refs/stash', '--']).catch(orNothing);
  return [...(lines ?? '').matchAll(/^(\w{40,64}) ?(.*)$/gm)].map(([, sha = '', subject = '']) => ({ sha, subject }));
}

/** The commits that lead to `tips`, but not to any of `known`. */
export async function commitsBeyond(git: Git, tips: string[], known: (string | undefined)[]): Promise<Set<string>> {
  if (tips.length === 0) return new Set();
  const input = asLines([...tips, ...[...new Set(known)].map((id) => id && `^${id}`)]);
  return new Set(itemsOf(await git(['rev-list', '--ignore-missing', '--stdin'], { input }), '\n'));
}

/** Commits that were made on a detached HEAD and then left, each under a branch name. Only the reflog knows of them. */
export async function abandonedCommits(git: Git, since: Date, known: (string | undefined)[]): Promise<Refs> {
  const args = ['log', '--walk-reflogs', '--date=unix', '--format=%gd %H %gs', 'HEAD', '--'];
  const reflog = (await git(args).catch(orNothing)) ?? '';
  const moves = [...reflog.matchAll(/^HEAD@\{(\d+)\} (\w+) checkout: moving from ([0-9a-f]{40,64}) to /gm)];
  // A move that stays on its commit has put that commit on a branch.
  const left = moves.flatMap(([, time, to, from = '']) =>
    Number(time) >= Math.floor(since.getTime() / 1000) && from !== to ? from : [],
  );
  const unreached = await commitsBeyond(git, left, known);
  return Object.fromEntries(
    left.filter((id) => unreached.has(id)).map((id) => [`refs/heads/longhaul/detached-${abbreviate(id)}`, id]),
  );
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
