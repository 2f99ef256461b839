import { describeError } from '../../lib/errors.js';
import { describePaths } from '../archive/byte-paths.js';
import { abbreviate, commitOf, isAncestor } from './commits.js';
import { GitFailure, itemsOf, orNothing, type Git } from './git.js';
import { operationIn } from './operation.js';

/** A branch of the task that people may have pushed to since the session last ran. */
export interface SharedBranch {
  name: string;
  /** Where it is now. */
  tip: string;
  /** Where the session left it, if that is known. */
  lastSeen?: string;
}

export interface CatchUp {
  state: 'merged' | 'conflict' | 'not merged';
  /** For the log and for the agent. */
  words: string;
}

async function unmergedPaths(git: Git): Promise<string[]> {
  return itemsOf(await git(['diff-files', '--name-only', '--diff-filter=U', '-z'], { bytes: true }));
}

/**
 * Brings a branch's new commits into the checkout. A conflict is left for the agent to resolve.
 * `commitAll` commits what is uncommitted, which git needs before it can merge.
 */
export async function catchUp(
  git: Git,
  gitFolder: string,
  { name, tip, lastSeen }: SharedBranch,
  commitAll: () => Promise<unknown>,
): Promise<CatchUp | undefined> {
  const head = await commitOf(git, 'HEAD');
  // After a forced push, a merge would bring back the very commits that someone removed.
  const wasRewritten =
    head && lastSeen && (await isAncestor(git, lastSeen, head)) && !(await isAncestor(git, lastSeen, tip));
  if (!wasRewritten && head && (await isAncestor(git, tip, head))) return undefined;
  const news = `The branch '${name}' has ${wasRewritten ? 'been rewritten' : 'new commits'}, and is at ${abbreviate(tip)}.`;
  if (operationIn(gitFolder) || (await unmergedPaths(git)).length > 0)
    return { state: 'not merged', words: `${news} Finish what git has in progress, and then merge ${tip}.` };
  try {
    const isFastForward = !wasRewritten && (await git(['merge', '--ff-only', tip]).catch(orNothing)) !== undefined;
    if (!isFastForward) {
      await commitAll();
      // A rebase drops merge commits, and any change that was made in one.
      if (wasRewritten && (await git(['rev-list', '--merges', `${lastSeen}..HEAD`])))
        await git(['update-ref', `refs/heads/longhaul/before-${abbreviate(tip)}`, 'HEAD']);
      const merge = ['merge', '--ff', '--no-verify-signatures', '-m', `Merge branch '${name}'`, tip];
      await git(wasRewritten ? ['rebase', '--onto', tip, lastSeen] : merge);
    }
    return { state: 'merged', words: `${news} The checkout now has it.` };
  } catch (error) {
    if (!(error instanceof GitFailure)) throw error;
    const conflicts = await unmergedPaths(git);
    if (conflicts.length === 0)
      return { state: 'not merged', words: `${news} It cannot be merged: ${describeError(error)}` };
    const cure = wasRewritten ? 'git rebase --continue' : 'git commit';
    const words = `${news} It conflicts with the session's work in ${describePaths(conflicts)}. Resolve that, keeping both sides' intent, and run \`${cure}\`.`;
    return { state: 'conflict', words };
  }
}
