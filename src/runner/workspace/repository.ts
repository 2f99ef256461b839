import { copyFileSync, existsSync, mkdirSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Workspace } from '../../contract/workspace.js';
import type { Run } from '../run.js';
import { commitOf, GitFailure, gitIn, type Git, type GitOptions } from './git.js';
import { flattenNested } from './nested.js';
import { addWorktree, removeWorktree } from './worktrees.js';

const MOST_COMMITS_TOLD = 200;

/** The repository as it is at one moment. */
export interface Snapshot {
  /** Where the session's work began: a commit, or for work in place or an empty repository, a tree. */
  base: string;
  head?: string;
  /** All files, committed or not, but for the ignored ones. */
  tree: string;
  /** Some files could not be read. */
  isPartial: boolean;
  /** For work in place: the last commit that was pushed, which is on no branch of the user's. */
  pushed?: string;
}

/** The agent's copy of a repository: a clone, a worktree, or the user's own folder. */
export class Repository {
  readonly path: string;
  readonly kind: 'clone' | 'worktree' | 'in place';
  private readonly branch: string;
  private base = '';
  private firstHead: string | undefined;
  private pushed: string | undefined;

  constructor(
    private readonly run: Run,
    private readonly workspace: Workspace,
  ) {
    const { repo, worktree = true } = workspace;
    const { worktreeFolder = run.home, taskId } = run.environment;
    this.kind = repo.startsWith('/') ? (worktree ? 'worktree' : 'in place') : 'clone';
    this.path = this.kind === 'in place' ? repo : join(this.kind === 'clone' ? run.home : worktreeFolder, 'workspace');
    this.branch = `longhaul/${taskId}-${basename(worktreeFolder).split('-').at(-1)}`;
  }

  async open(signal: AbortSignal): Promise<void> {
    const { repo, branch } = this.workspace;
    const { home } = this.run;
    if (this.kind === 'clone') {
      const args = ['clone', '--progress', ...(branch ? ['--branch', branch] : []), '--', repo, this.path];
      await this.git(signal, home)(args, this.remote());
    } else {
      if (!existsSync(repo)) throw new Error('there is no such folder');
      const source = this.git(signal, repo);
      await source(['rev-parse', '--git-dir']);
      if (this.kind === 'worktree') {
        const start =
          (await commitOf(source, branch ?? 'HEAD')) ?? (branch && (await commitOf(source, `origin/${branch}`)));
        if (!start) throw new Error(branch ? `it has no branch '${branch}'` : 'it has no commit yet');
        mkdirSync(this.path, { recursive: true });
        await addWorktree(source, { path: this.path, branch: this.branch, start });
        // If the runner is killed outright, the worktree stays, and this is how it is found.
        this.run.log.note(`Working in ${this.path}, on the branch ${this.branch}.`);
      }
      symlinkSync(this.path, join(home, 'workspace'));
    }
    this.firstHead = await commitOf(this.git(signal), 'HEAD');
    // What the user had left uncommitted is no part of the agent's patch.
    this.base = (this.kind !== 'in place' && this.firstHead) || (await this.snapshot(signal)).tree;
  }

  /** It leaves the agent's index and files as they are. */
  async snapshot(signal: AbortSignal): Promise<Snapshot> {
    const git = this.git(signal);
    const env = { GIT_INDEX_FILE: join(this.run.folder, 'index') };
    const index = resolve(this.path, await git(['rev-parse', '--git-path', 'index']));
    for (const left of [env.GIT_INDEX_FILE, `${env.GIT_INDEX_FILE}.lock`]) rmSync(left, { force: true });
    if (existsSync(index)) {
      const { atime, mtime } = statSync(index);
      copyFileSync(index, env.GIT_INDEX_FILE);
      // git trusts an unchanged size and time only for files that are older than the index.
      utimesSync(env.GIT_INDEX_FILE, atime, mtime);
    }
    const head = await commitOf(git, 'HEAD');
    let isPartial = false;
    // One file that cannot be read must not cost all the others.
    const goOn = (error: Error): void => {
      this.run.events.notice(`Some files are left out of the patch: ${error.message}`);
      isPartial = true;
    };
    await flattenNested(git, this.path, env).catch((error: unknown) =>
      error instanceof GitFailure ? goOn(error) : Promise.reject(error),
    );
    await git(['add', '--all', '--ignore-errors'], { env }).catch((error: unknown) =>
      error instanceof GitFailure && error.exitCode === 1 ? goOn(error) : Promise.reject(error),
    );
    return { base: this.base, head, tree: await git(['write-tree'], { env }), isPartial, pushed: this.pushed };
  }

  async writePatch({ base, tree }: Snapshot, file: string, signal: AbortSignal): Promise<void> {
    await this.git(signal)([
      'diff-tree',
      '-r',
      '--patch',
      '--binary',
      '--full-index',
      '-M',
      `--output=${file}`,
      base,
      tree,
    ]);
  }

  /** Holds the commits since the base, and one more with what is uncommitted. */
  async writeBundle(snapshot: Snapshot, file: string, signal: AbortSignal): Promise<void> {
    const git = this.git(signal);
    const ref = `refs/longhaul/${this.run.environment.taskId}`;
    await git(['update-ref', ref, await this.commit(snapshot, signal)]);
    const base = await commitOf(git, snapshot.base);
    await git(['bundle', 'create', '--quiet', file, ref, ...(base ? [`^${base}`] : [])]).finally(() =>
      git(['update-ref', '-d', ref]),
    );
  }

  async restore({ base, head, tree, pushed }: Snapshot, bundle: string, signal: AbortSignal): Promise<void> {
    if (this.kind === 'in place') {
      // The files are where they were. Between tasks, but not between attempts, the user may have changed them.
      if (this.run.plan.checkpoint.is_own) this.base = base;
      this.pushed = pushed;
      return;
    }
    const git = this.git(signal);
    await git(['bundle', 'unbundle', bundle]);
    if (head) await git(['reset', '--quiet', '--hard', head]);
    await git(['read-tree', '--reset', '-u', tree]);
    await git(['reset', '--quiet']);
    [this.base, this.firstHead] = [base, head];
  }

  /** The commits of this attempt, oldest first. */
  async commits({ head }: Snapshot, signal: AbortSignal): Promise<{ sha: string; subject: string }[]> {
    if (!head || head === this.firstHead) return [];
    const range = [head, ...(this.firstHead ? [`^${this.firstHead}`] : [])];
    const lines = await this.git(signal)([
      'log',
      '--reverse',
      `-${MOST_COMMITS_TOLD}`,
      '--format=%H %s',
      ...range,
      '--',
    ]);
    return [...lines.matchAll(/^([0-9a-f]{40,64}) ?(.*)$/gm)].map(([, sha = '', subject = '']) => ({ sha, subject }));
  }

  /** Makes what is uncommitted a commit that can be pushed, and that a later task of the session builds on. */
  async commitAll(snapshot: Snapshot, signal: AbortSignal): Promise<Snapshot> {
    const git = this.git(signal);
    const isCommitted = snapshot.head && (await git(['rev-parse', `${snapshot.head}^{tree}`])) === snapshot.tree;
    if (isCommitted && !snapshot.pushed) return snapshot;
    const head = await this.commit(snapshot, signal);
    if (this.kind === 'in place') return { ...snapshot, head, pushed: head };
    await git(['reset', '--quiet', head]);
    return { ...snapshot, head };
  }

  /** Never by force. */
  async push({ head }: Snapshot, branch: string, signal: AbortSignal): Promise<void> {
    await this.git(signal)(
      ['push', '--progress', '--', this.workspace.repo, `${head}:refs/heads/${branch}`],
      this.remote(true),
    );
  }

  /** Removes a worktree whose work is stored. Its branch stays if the agent committed. */
  async close(signal: AbortSignal): Promise<void> {
    if (this.kind !== 'worktree' || !existsSync(this.path)) return;
    const source = this.git(signal, this.workspace.repo);
    await removeWorktree(source, { path: this.path, branch: this.branch, start: this.firstHead ?? '' });
    if (this.run.environment.worktreeFolder)
      rmSync(this.run.environment.worktreeFolder, { recursive: true, force: true });
  }

  private commit({ head, tree, pushed }: Snapshot, signal: AbortSignal): Promise<string> {
    const message = `Uncommitted changes of task ${this.run.environment.taskId}`;
    return this.git(signal)([
      'commit-tree',
      tree,
      ...[head, pushed].flatMap((parent) => (parent ? ['-p', parent] : [])),
      '-m',
      message,
    ]);
  }

  private remote(mayBeSilent = false): GitOptions {
    return { remote: { url: this.workspace.repo, token: this.run.environment.gitToken, mayBeSilent } };
  }

  private git(signal: AbortSignal, cwd = this.path): Git {
    return gitIn(cwd, this.run.environment.agentEnv, signal);
  }
}
