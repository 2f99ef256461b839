import { describePaths } from '../../lib/archive/byte-paths.js';
import { describeError } from '../../lib/errors.js';
import { abbreviate, commitOf, isAncestor } from './commits.js';
import { GitFailure, ignoreGitFailure, splitItems, type Git } from './git.js';
import { operationIn } from './operation.js';

/** A branch of the task that people may have pushed to since the session last ran. */
export interface SharedBranch {
  name: string;
  /** The branch's current commit. */
  tip: string;
  /** The commit at which the session left the branch, if known. */
  lastSeen?: string;
}

interface CatchUp {
  state: 'merged' | 'conflict' | 'not merged';
  /** A sentence for the log and for the agent. */
  message: string;
}

async function unmergedPaths(git: Git): Promise<string[]> {
  return splitItems(await git(['diff-files', '--name-only', '--diff-filter=U', '-z'], { bytes: true }));
}

/**
 * Brings a branch's new commits into the checkout, and leaves any conflict for the agent to resolve. `commitAll`
 * commits uncommitted changes, which git requires before a merge.
 */
export async function catchUp(
  git: Git,
  gitFolder: string,
  { name, tip, lastSeen }: SharedBranch,
  commitAll: () => Promise<unknown>,
): Promise<CatchUp | undefined> {
  const head = await commitOf(git, 'HEAD');
  // After a force push, a merge would bring back the commits that someone removed, so rebase instead.
  const wasRewritten =
    head && lastSeen && (await isAncestor(git, lastSeen, head)) && !(await isAncestor(git, lastSeen, tip));
  if (!wasRewritten && head && (await isAncestor(git, tip, head))) return undefined;
  const summary = `The branch '${name}' has ${wasRewritten ? 'been rewritten' : 'new commits'}, and is at ${abbreviate(tip)}.`;
  if (operationIn(gitFolder) || (await unmergedPaths(git)).length > 0)
    return { state: 'not merged', message: `${summary} Finish what git has in progress, and then merge ${tip}.` };
  try {
    const isFastForward =
      !wasRewritten && (await git(['merge', '--ff-only', tip]).catch(ignoreGitFailure)) !== undefined;
    if (!isFastForward) {
      await commitAll();
      // A rebase drops merge commits and any change made in them, so a branch preserves the old HEAD.
      if (wasRewritten && (await git(['rev-list', '--merges', `${lastSeen}..HEAD`])))
        await git(['update-ref', `refs/heads/longhaul/before-${abbreviate(tip)}`, 'HEAD']);
      const merge = ['merge', '--ff', '--no-verify-signatures', '-m', `Merge branch '${name}'`, tip];
      await git(wasRewritten ? ['rebase', '--onto', tip, lastSeen] : merge);
    }
    return { state: 'merged', message: `${summary} The checkout now has it.` };
  } catch (error) {
    if (!(error instanceof GitFailure)) throw error;
    const conflicts = await unmergedPaths(git);
    if (conflicts.length === 0)
      return { state: 'not merged', message: `${summary} It cannot be merged: ${describeError(error)}` };
    const nextCommand = wasRewritten ? 'git rebase --continue' : 'git commit';
    const message = `${summary} It conflicts with the session's work in ${describePaths(conflicts)}. Resolve that, keeping both sides' intent, and run \`${nextCommand}\`.`;
    return { state: 'conflict', message };
  }
}
