// The end of an attempt: stores its work, warns of what is not in the patch, and pushes the branch.
import { shortBranchName } from '../../contract/api/git-refs.js';
import type { Reason } from '../../contract/api/statuses.js';
import { describePaths } from '../../lib/archive/byte-paths.js';
import { describeError } from '../../lib/errors.js';
import type { Attempt } from '../attempt/attempt.js';
import type { Checkpointer } from '../checkpoint/checkpointer.js';
import type { ReturnedBranch } from '../checkpoint/checkpoints.js';
import { abbreviate, commitOf, commitsBetween } from '../repository/commits.js';
import { countChanges } from '../repository/patch.js';
import { repair } from '../repository/repair.js';
import type { Repository } from '../repository/repository.js';
import type { Snapshot } from '../repository/snapshot.js';
import { checkUnfinished, storeSideWork, warnOfFiles } from './outside-patch.js';
import type { Workspace } from './workspace.js';

interface DeliveryInput {
  /** Absent when the runner was terminated, as it is for a cancellation or an eviction. */
  reason?: Reason;
  /** The git tree that last passed `verify`. */
  verifiedTree?: string;
}

/** Delivers an attempt's work once its agent is gone. A step that fails does not prevent the later ones. */
export class Delivery {
  /** The first failure, which keeps the task from completing. */
  private firstError: string | undefined;
  private readonly signal: AbortSignal;

  constructor(
    private readonly attempt: Attempt,
    private readonly workspace: Workspace,
    private readonly checkpointer: Checkpointer,
  ) {
    this.signal = attempt.saveDeadline;
  }

  /** Returns an error message if the patch or the push failed. */
  async deliver(input: DeliveryInput): Promise<string | undefined> {
    const { repository } = this.workspace;
    if (repository) await this.deliverRepository(repository, input);
    else await this.saveCheckpoint(undefined);
    return this.firstError;
  }

  private async deliverRepository(repository: Repository, { reason, verifiedTree }: DeliveryInput): Promise<void> {
    const { signal, attempt } = this;
    const stored = await this.step('The changes to the repository cannot be read', () => this.storeWork(repository));
    if (!stored) {
      await this.saveCheckpoint(undefined);
      return this.keepCopy(repository, true);
    }
    if (verifiedTree && verifiedTree !== stored.snapshot.tree)
      attempt.events.warn(
        'Files changed after the verification had passed, probably by a process that the agent left running.',
      );
    const isStored = !this.firstError && stored.snapshot.readErrors.length === 0;

    const branch = this.branchToPush(repository, reason, stored.unfinished);
    const committed = branch
      ? await this.step('The changes cannot be committed', () => repository.commitAll(stored.snapshot, signal))
      : undefined;
    const snapshot = committed ?? stored.snapshot;
    const returned = this.branchToReturn(repository, snapshot);
    if (returned) this.workspace.checkpoints.returned = returned;
    // Save before the push, which may use up the remaining time.
    await this.saveCheckpoint(snapshot);

    const isPushed = branch && committed?.head && (await this.push(repository, committed.head, branch));
    if (returned) await this.returnCommits(repository, returned);
    await this.step('The outcome cannot be read', () => this.report(repository, snapshot, isPushed ? branch : null));
    this.keepCopy(repository, !isStored);
  }

  /** Stores the patch and any side work. `unfinished` is the reason, if any, why the files must not be pushed. */
  private async storeWork(repository: Repository): Promise<{ snapshot: Snapshot; unfinished: string | undefined }> {
    const { signal } = this;
    const repaired = await repair(repository, signal);
    if (repaired) this.attempt.events.warn(repaired);
    const snapshot = await repository.snapshot(signal);
    await this.step('The patch cannot be stored', () => this.checkpointer.savePatch(snapshot, signal));
    const unfinished = await checkUnfinished(repository, snapshot, signal);
    await this.step('The work outside the patch cannot be stored', () => storeSideWork(repository, snapshot, signal));
    return { snapshot, unfinished };
  }

  /** A local repository gets the session's commits on a branch, unless it has them already. */
  private branchToReturn({ kind, taskBranch }: Repository, { head, base }: Snapshot): ReturnedBranch | undefined {
    const isNew = head && head !== base && head !== this.workspace.checkpoints.returned?.sha;
    return kind === 'local copy' && isNew ? { name: taskBranch, sha: head } : undefined;
  }

  private async returnCommits(repository: Repository, { name, sha }: ReturnedBranch): Promise<void> {
    const { events } = this.attempt;
    try {
      await this.attempt.phases.during('push', () => repository.push(sha, name, this.signal));
      events.notice(`The commits are on the branch ${name} of your repository.`);
    } catch (error) {
      events.warn(`The patch has the work, but its commits cannot be put in your repository: ${describeError(error)}`);
    }
  }

  private async report(repository: Repository, snapshot: Snapshot, pushedBranch: string | null): Promise<void> {
    const { signal, attempt } = this;
    const { base, head, tree } = snapshot;
    const git = repository.git(signal);
    attempt.events.emit({
      type: 'workspace',
      // For work in place, the base is a tree of the user's files and not a commit, so report their HEAD.
      base_sha: (repository.kind === 'in place' ? repository.firstHead : await commitOf(git, base)) ?? null,
      head_sha: head ?? null,
      pushed_branch: pushedBranch,
      pushed_sha: pushedBranch && (head ?? null),
      ...(await countChanges(git, { from: base, to: tree })),
    });
    await warnOfFiles(repository, snapshot, (await this.workspace.checkpoints.ownFiles(snapshot)).entries, signal);
    // The first HEAD is gone if the agent has replaced `.git`.
    const commits = await commitsBetween(git, repository.firstHead, head).catch(() => []);
    for (const commit of commits) attempt.events.emit({ type: 'commit', ...commit });
  }

  /** Returns undefined if nothing is to be pushed. If a push was requested, it also logs the reason. */
  private branchToPush(
    { workspace }: Repository,
    reason: Reason | undefined,
    unfinished: string | undefined,
  ): string | undefined {
    if (!workspace.push_branch) return undefined;
    const branch = shortBranchName(workspace.push_branch);
    const nothing = `Nothing is pushed to '${branch}'`;
    if (!reason) this.attempt.events.notice(`${nothing}, because the agent was stopped.`);
    else if (workspace.push_on === 'completed' && (reason !== 'agent_done' || this.firstError))
      this.attempt.events.notice(`${nothing}, because the task did not complete (push_on: completed).`);
    else if (unfinished)
      this.fail(`${nothing}, because ${unfinished}. The patch is kept; resume the session to finish the work.`);
    else return branch;
    return undefined;
  }

  private async push(repository: Repository, head: string, branch: string): Promise<boolean> {
    const pushed = await this.step(`The patch is kept, but the push to '${branch}' failed`, async () => {
      await this.attempt.phases.during('push', () => repository.push(head, branch, this.signal));
      this.attempt.events.notice(`Pushed ${abbreviate(head)} to '${branch}'.`);
      return true;
    });
    return pushed ?? false;
  }

  /** A failed checkpoint is only a warning, because the task's own results are still valid. */
  private async saveCheckpoint(snapshot: Snapshot | undefined): Promise<void> {
    const { events } = this.attempt;
    try {
      await this.checkpointer.saveCheckpoint(snapshot, this.signal);
      for (const loss of this.workspace.checkpoints.losses) events.warn(loss);
      const dotFiles = this.workspace.newDotFiles();
      if (dotFiles.length > 0)
        events.warn(
          `A session does not keep HOME's own dot-files, which may hold credentials: ${describePaths(dotFiles)}.`,
        );
    } catch (error) {
      events.warn(`The session's checkpoint failed, so it would resume from an earlier state: ${describeError(error)}`);
    }
  }

  private keepCopy(repository: Repository, isOnlyCopy: boolean): void {
    if (repository.kind !== 'local copy' || !(isOnlyCopy || repository.workspace.keep)) return;
    try {
      this.attempt.events.notice(`The worktree is kept at ${repository.keep()}.`);
    } catch (error) {
      this.attempt.events.warn(`The worktree cannot be kept: ${describeError(error)}`);
    }
  }

  private step<T>(failure: string, work: () => Promise<T>): Promise<T | undefined> {
    return work().catch((error: unknown) => this.fail(`${failure}: ${describeError(error)}`));
  }

  /** The failure is also a warning, because the task's error may already hold another reason. */
  private fail(message: string): undefined {
    this.firstError ??= message;
    this.attempt.events.warn(message);
  }
}
