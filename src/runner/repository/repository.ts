import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Workspace } from '../../contract/api/workspace.js';
import type { Attempt } from '../attempt/attempt.js';
import { commitOf, commitTree, treeOf } from './commits.js';
import { withCredentials } from './credentials.js';
import { gitIn, ignoreGitFailure, type Git } from './git.js';
import { lfsObjectsIn, pushLfsObjects } from './lfs.js';
import { listLinkedWorktrees } from './linked-worktrees.js';
import { mergeHeads } from './operation.js';
import { localOrigin, remoteOrigin, type Origin } from './origin.js';
import { listRefs, listStashes } from './refs.js';
import { takeSnapshot, type Baseline, type RepositoryPaths, type Snapshot } from './snapshot.js';
import { commitStagedOnly, listStaged } from './staged.js';

type Kind = 'clone' | 'local copy' | 'in place';

/** The repository that the agent works in: a clone of a URL, a copy of a local one, or the user's own checkout. */
export class Repository {
  readonly kind: Kind;
  readonly place: RepositoryPaths = { top: '', gitFolder: '', scratch: '' };
  readonly baseline: Baseline = { base: '', refs: {}, stashes: [], worktrees: [], staged: new Map(), time: new Date() };
  /** Where the agent starts, relative to the top: empty, or ending in '/'. */
  prefix = '';
  /** HEAD when the agent began this attempt. */
  firstHead: string | undefined;
  /** For work in place: the last pushed commit, which is on none of the user's branches. */
  pushedInPlace: string | undefined;

  constructor(
    readonly attempt: Attempt,
    readonly workspace: Workspace,
  ) {
    const { repo, worktree = true } = workspace;
    this.kind = repo.startsWith('/') ? (worktree ? 'local copy' : 'in place') : 'clone';
  }

  get workingFolder(): string {
    return join(this.place.top, this.prefix, '.');
  }

  /** The branch that a local copy works on. Its commits return to the user's repository under the same name. */
  get taskBranch(): string {
    const { taskId, worktreeFolder = '' } = this.attempt.environment;
    return `longhaul/${taskId}-${basename(worktreeFolder).split('-').at(-1)}`;
  }

  git(signal: AbortSignal): Git {
    // If the agent removes `.git`, the ceiling stops git from using a repository in a parent folder.
    const env = { ...this.attempt.environment.toolEnv, GIT_CEILING_DIRECTORIES: dirname(this.place.top) };
    return gitIn(this.place.top, env, signal);
  }

  /** A git with credentials, for commands that contact the origin. With LFS, that includes a checkout. */
  remoteGit(signal: AbortSignal): Git {
    return withCredentials(this.git(signal), this.attempt, this.workspace.repo);
  }

  async origin(signal: AbortSignal): Promise<Origin> {
    const { repo } = this.workspace;
    const git = gitIn(this.attempt.home, this.attempt.environment.toolEnv, signal);
    return this.kind === 'clone'
      ? remoteOrigin(withCredentials(git, this.attempt, repo), repo)
      : localOrigin(git, repo);
  }

  /** Creates the copy, with nothing checked out. Follow it with `start`, or restore a checkpoint. */
  async open(signal: AbortSignal): Promise<void> {
    const { home, folder, environment } = this.attempt;
    const origin = await this.origin(signal);
    const inHome = join(realpathSync(home), 'workspace');
    // The runtime deletes HOME however the runner ends, so a copy that must be kept is made outside it.
    let top = this.workspace.keep ? this.keptPath : inHome;
    if (this.kind === 'in place')
      top = await gitIn(this.workspace.repo, environment.toolEnv, signal)(['rev-parse', '--show-toplevel']);
    else await origin.copyTo(top);
    if (top !== inHome) symlinkSync(top, inHome);
    Object.assign(this.place, { top: realpathSync(top), scratch: folder });
    this.prefix = origin.prefix;

    const git = this.git(signal);
    this.place.gitFolder = await git(['rev-parse', '--absolute-git-dir']);
    // With a reflog for tags, a fetched tag can be distinguished from one that the agent created.
    if (this.kind !== 'in place') await git(['config', 'core.logAllRefUpdates', 'always']);
    Object.assign(this.baseline, {
      base: await treeOf(git, undefined),
      refs: await listRefs(git),
      stashes: (await listStashes(git)).map(({ sha }) => sha),
      worktrees: listLinkedWorktrees(this.place.gitFolder).map(({ name }) => name),
    });
    if (this.kind === 'in place')
      this.baseline.staged = await listStaged(git, await treeOf(git, await commitOf(git, 'HEAD')));
  }

  /** Checks out the point at which a session begins. */
  async start(signal: AbortSignal): Promise<void> {
    const git = this.remoteGit(signal);
    const { branch } = this.workspace;
    if (this.kind === 'in place') {
      if (this.prefix && (await git(['check-ignore', '--', this.prefix]).catch(ignoreGitFailure)))
        throw this.untrackedFolder();
      // The user's uncommitted changes go into the base, so that they stay out of the agent's patch.
      this.baseline.base = (await this.snapshot(signal)).tree;
      return;
    }
    const start = await (await this.origin(signal)).resolve(this.place.top, branch ?? 'HEAD');
    if (!start && branch) throw new Error(`branch ${branch} not found; nor is it a tag, a ref or a commit there`);
    if (!start && this.kind === 'local copy') throw new Error('it has no commit yet');
    if (!start) return;
    const name = this.kind === 'clone' ? start.branch : this.taskBranch;
    const target = start.branch ? ['--track', `refs/remotes/origin/${start.branch}`] : ['--no-track', start.commit];
    await git([
      'checkout',
      '--quiet',
      '--force',
      ...(name ? ['-B', name, ...target] : ['--detach', start.commit]),
      '--',
    ]);
    if (!existsSync(this.workingFolder)) throw this.untrackedFolder();
    this.baseline.base = start.commit;
  }

  snapshot(signal: AbortSignal): Promise<Snapshot> {
    return takeSnapshot(this.git(signal), this.place, this.baseline);
  }

  /** Commits the uncommitted changes, so that they can be pushed and a later task of the session can build on them. */
  async commitAll(snapshot: Snapshot, signal: AbortSignal): Promise<Snapshot> {
    const git = this.git(signal);
    const { head, tree } = snapshot;
    const others = [...mergeHeads(this.place.gitFolder), this.pushedInPlace ?? []].flat();
    if (head && others.length === 0 && (await treeOf(git, head)) === tree) return snapshot;
    const message = `Uncommitted changes of task ${this.attempt.environment.taskId}`;
    const commit = await commitTree(git, tree, [head, ...others], message);
    if (this.kind === 'in place') return { ...snapshot, head: (this.pushedInPlace = commit) };
    // The reset replaces the index, so changes that are only staged are first saved on a branch.
    const staged = await commitStagedOnly(git, this.baseline, snapshot);
    if (staged) await git(['update-ref', staged.ref, staged.id]);
    await git(['reset', '--quiet', commit]);
    return this.snapshot(signal);
  }

  /** Pushes without force. */
  async push(commit: string, branch: string, signal: AbortSignal): Promise<void> {
    const git = this.remoteGit(signal);
    const { url } = await this.origin(signal);
    // Work in place is pushed to the repository that already has its LFS objects.
    if (this.kind !== 'in place')
      await pushLfsObjects(git, url, await lfsObjectsIn(git, this.place.gitFolder, [commit, `^${this.baseline.base}`]));
    await git([
      'push',
      '--progress',
      '--no-follow-tags',
      '--recurse-submodules=no',
      '--',
      url,
      `${commit}:refs/heads/${branch}`,
    ]);
  }

  /** Moves a local copy to a folder that the runtime does not delete, and returns its path. */
  keep(): string {
    if (this.workspace.keep) return this.place.top;
    mkdirSync(dirname(this.keptPath), { recursive: true });
    renameSync(this.place.top, this.keptPath);
    return this.keptPath;
  }

  /** Deletes a copy that was to be kept. Use it only if no agent has run there. */
  discard(): void {
    if (this.kind === 'local copy' && this.workspace.keep)
      rmSync(dirname(this.keptPath), { recursive: true, force: true });
  }

  private get keptPath(): string {
    return join(this.attempt.environment.worktreeFolder ?? this.attempt.folder, 'workspace');
  }

  private untrackedFolder(): Error {
    return new Error(
      `it is no repository, and the one around it does not track ${this.prefix}; commit that folder, or run \`git init\` in it`,
    );
  }
}
