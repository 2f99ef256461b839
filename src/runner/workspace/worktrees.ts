import { pause } from '../../system/timing.js';
import { commitOf, GitFailure, type Git } from './git.js';

const MOST_TRIES = 8;
/** git's own folder for a task's worktree, which it names after the last part of the path. */
const BOOKKEEPING = /worktrees\/workspace\d*\b/;

/** git has no lock for its list of worktrees, and fails when it meets one that another task has half made or removed. */
async function despiteOtherTasks(source: Git, args: string[]): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      await source(args);
      return;
    } catch (error) {
      if (tries === MOST_TRIES || !(error instanceof GitFailure && BOOKKEEPING.test(error.message))) throw error;
      await pause(50 * tries);
    }
  }
}

interface Worktree {
  path: string;
  branch: string;
  /** The commit at which the branch begins. */
  start: string;
}

export async function addWorktree(source: Git, { path, branch, start }: Worktree): Promise<void> {
  // On its own, because a failed `worktree add -b` leaves its branch and so cannot be repeated.
  await despiteOtherTasks(source, ['branch', '--quiet', '--no-track', branch, start]);
  await despiteOtherTasks(source, ['worktree', 'add', '--quiet', path, branch]);
}

/** The branch stays if it has moved. */
export async function removeWorktree(source: Git, { path, branch, start }: Worktree): Promise<void> {
  await despiteOtherTasks(source, ['worktree', 'remove', '--force', '--force', path]);
  if ((await commitOf(source, branch)) === start) await despiteOtherTasks(source, ['branch', '--quiet', '-D', branch]);
}
