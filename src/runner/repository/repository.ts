import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Workspace } from '../../contract/api/workspace.js';
import type { Run } from '../run.js';
import { commitTree, treeOf } from './commits.js';
import { withCredentials } from './credentials.js';
import { gitIn, orNothing, type Git } from './git.js';
import { lfsObjectsIn, pushLfsObjects } from './lfs.js';
import { listLinkedWorktrees } from './linked-worktrees.js';
import { mergeHeads } from './operation.js';
import { localOrigin, remoteOrigin, type Origin } from './origin.js';
import { listRefs, listStashes } from './refs.js';
import { takeSnapshot, type Baseline, type Place, type Snapshot } from './snapshot.js';
import { commitStagedOnly, STAGED_REF } from './staged.js';

type Kind = 'clone' | 'local copy' | 'in place';

/** The repository that the agent works in: a clone of a URL, a copy of a local one, or the user's own checkout. */
export class Repository {
  readonly kind: Kind;
  readonly place: Place = { top: '', gitFolder: '', scratch: '' };
  readonly baseline: Baseline = { base: '', refs: {}, stashes: [], worktrees: [], time: new Date() };
  /** Where the agent starts, relative to the top: empty, or ending in '/'. */
  prefix = '';
  /** HEAD when the agent began this attempt. */
  firstHead: string | undefined;
  /** For work in place: the last commit that was pushed, which is on no branch of the user's. */
  pushedInPlace: string | undefined;

  constructor(
    readonly run: Run,
    readonly workspace: Workspace,
  ) {
    const { repo, worktree = true } = workspace;
    this.kind = repo.startsWith('/') ? (worktree ? 'local copy' : 'in place') : 'clone';
  }

  get workingFolder(): string {
    return join(this.place.top, this.prefix, '.');
  }

  /** The branch of a local copy, on which its commits also come back to the user's repository. */
  get taskBranch(): string {
    const { taskId, worktreeFolder = '' } = this.run.environment;
    return `longhaul/${taskId}-${basename(worktreeFolder).split('-').at(-1)}`;
  }

  git(signal: AbortSignal): Git {
    // Were the agent to remove `.git`, git would go on to look for a repository around this one.
    const env = { ...this.run.environment.toolEnv, GIT_CEILING_DIRECTORIES: dirname(this.place.top) };
    return gitIn(this.place.top, env, signal);
  }

  /** For what talks to the origin, which with LFS a checkout does too. */
  remoteGit(signal: AbortSignal): Git {
    return withCredentials(this.git(signal), this.run, this.workspace.repo);
  }

  async origin(signal: AbortSignal): Promise<Origin> {
    const { repo } = this.workspace;
    const git = gitIn(this.run.home, this.run.environment.toolEnv, signal);
    return this.kind === 'clone' ? remoteOrigin(withCredentials(git, this.run, repo), repo) : localOrigin(git, repo);
  }

  /** A copy has nothing checked out afterwards: `start` or a checkpoint does that. */
  async open(signal: AbortSignal): Promise<void> {
    const { home, folder, environment } = this.run;
    const origin = await this.origin(signal);
    const inHome = join(realpathSync(home), 'workspace');
    // The clean-up removes what is in HOME, however the runner ends.
    let top = this.workspace.keep ? this.keptPath : inHome;
    if (this.kind === 'in place')
      top = await gitIn(this.workspace.repo, environment.toolEnv, signal)(['rev-parse', '--show-toplevel']);
    else await origin.copyTo(top);
    if (top !== inHome) symlinkSync(top, inHome);
    Object.assign(this.place, { top: realpathSync(top), scratch: folder });
    this.prefix = origin.prefix;

    const git = this.git(signal);
    this.place.gitFolder = await git(['rev-parse', '--absolute-git-dir']);
    // So that the reflog tells a tag which was fetched from one which the agent made.
    if (this.kind !== 'in place') await git(['config', 'core.logAllRefUpdates', 'always']);
    Object.assign(this.baseline, {
      base: await treeOf(git, undefined),
      refs: await listRefs(git),
      stashes: (await listStashes(git)).map(({ sha }) => sha),
      worktrees: listLinkedWorktrees(this.place.gitFolder).map(({ name }) => name),
    });
  }

  /** Checks out the point at which a session begins. */
  async start(signal: AbortSignal): Promise<void> {
    const git = this.remoteGit(signal);
    const { branch } = this.workspace;
    if (this.kind === 'in place') {
      if (this.prefix && (await git(['check-ignore', '--', this.prefix]).catch(orNothing)))
        throw this.untrackedFolder();
      // What the user had left uncommitted is no part of the agent's patch.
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

  /** Makes what is uncommitted a commit that can be pushed, and that a later task of the session builds on. */
  async commitAll(snapshot: Snapshot, signal: AbortSignal): Promise<Snapshot> {
    const git = this.git(signal);
    const { head, tree } = snapshot;
    const others = [...mergeHeads(this.place.gitFolder), this.pushedInPlace ?? []].flat();
    if (head && others.length === 0 && (await treeOf(git, head)) === tree) return snapshot;
    const message = `Uncommitted changes of task ${this.run.environment.taskId}`;
    const commit = await commitTree(git, tree, [head, ...others], message);
    if (this.kind === 'in place') return { ...snapshot, head: (this.pushedInPlace = commit) };
    // The reset replaces the index.
    const staged = await commitStagedOnly(git, snapshot);
    if (staged) await git(['update-ref', STAGED_REF, staged]);
    await git(['reset', '--quiet', commit]);
    return this.snapshot(signal);
  }

  /** Never by force. */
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

  /** Moves a local copy to where the clean-up leaves it, and returns its path. */
  keep(): string {
    if (this.workspace.keep) return this.place.top;
    mkdirSync(dirname(this.keptPath), { recursive: true });
    renameSync(this.place.top, this.keptPath);
    return this.keptPath;
  }

  /** For a copy in which no agent has run, and which therefore holds nothing of its own. */
  discard(): void {
    if (this.kind === 'local copy' && this.workspace.keep)
      rmSync(dirname(this.keptPath), { recursive: true, force: true });
  }

  private get keptPath(): string {
    return join(this.run.environment.worktreeFolder ?? this.run.folder, 'workspace');
  }

  private untrackedFolder(): Error {
    return new Error(
      `it is no repository, and the one around it does not track ${this.prefix}; commit that folder, or run \`git init\` in it`,
    );
  }
}
