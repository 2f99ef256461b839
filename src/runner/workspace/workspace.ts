import { appendFileSync, existsSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describePaths, isWithin, type BytePath } from '../../lib/archive/byte-paths.js';
import { describeError } from '../../lib/errors.js';
import { isOnPath } from '../../lib/shell.js';
import type { Attempt } from '../attempt/attempt.js';
import { AttemptFailure, restoreFailure } from '../attempt/failure.js';
import { Checkpoints } from '../checkpoint/checkpoints.js';
import { unknownDotFiles } from '../checkpoint/home-files.js';
import { commitOf, IDENTITY } from '../repository/commits.js';
import type { Git } from '../repository/git.js';
import { LFS_FILTER, missingLfsFiles, usesLfs } from '../repository/lfs.js';
import { Repository } from '../repository/repository.js';
import { restoreSubmodules } from '../repository/submodules.js';
import { catchUpSharedBranches } from './shared-branches.js';
import { configFile } from './task-files.js';

/** The agent's HOME and repository. It creates them, or restores them from the session's checkpoint. */
export class Workspace {
  readonly repository: Repository | undefined;
  readonly checkpoints: Checkpoints;
  /** What the agent's system prompt must mention, such as commits that were pushed since the session last ran. */
  agentNotices: string[] = [];
  private initialDotFiles: BytePath[] = [];

  constructor(private readonly attempt: Attempt) {
    const { workspace } = attempt.plan.options;
    this.repository = workspace && new Repository(attempt, workspace);
    this.checkpoints = new Checkpoints(attempt, this.repository);
  }

  /** Where the agent, `setup` and `verify` start. */
  get workingFolder(): string {
    if (this.repository) return this.repository.workingFolder;
    const { home, environment } = this.attempt;
    // A CLI that started in HOME would mistake its user settings for a project's.
    return join(realpathSync(home), environment.settings.type === 'shell' ? '.' : 'workspace');
  }

  /** HOME must already have the task's own files. */
  async open(signal: AbortSignal): Promise<void> {
    const { repository, checkpoints, attempt } = this;
    const hasLfs = isOnPath('git-lfs', attempt.environment.toolEnv.PATH);
    const gitConfig = join(attempt.home, '.gitconfig');
    if (!existsSync(gitConfig))
      writeFileSync(
        gitConfig,
        `[user]\n\tname = ${IDENTITY.name}\n\temail = ${IDENTITY.email}\n${hasLfs ? LFS_FILTER : ''}`,
      );
    if (!repository) mkdirSync(this.workingFolder, { recursive: true });
    // Each task brings its own version of its configs. Other files in that folder are still saved.
    for (const { name } of (attempt.brief.configs ?? []).map(configFile))
      checkpoints.skip(join(realpathSync(attempt.home), 'configs', name));
    checkpoints.markProvided((await checkpoints.ownFiles(undefined)).entries);
    this.initialDotFiles = unknownDotFiles(attempt.home);

    const unusable = (error: unknown): never => {
      throw new AttemptFailure(
        'workspace_failed',
        `The repository ${repository?.workspace.repo} cannot be used: ${describeError(error)}`,
      );
    };
    const resumes = attempt.plan.checkpoint.has_workspace;
    await repository?.open(signal).catch(unusable);
    if (resumes)
      await checkpoints.restore(signal).catch((error: unknown) => Promise.reject(restoreFailure(describeError(error))));
    else await repository?.start(signal).catch(unusable);
    if (!repository) return;

    if (resumes)
      this.agentNotices = await catchUpSharedBranches(repository, checkpoints.returned, signal).catch(unusable);
    mkdirSync(this.workingFolder, { recursive: true });
    const git = repository.git(signal);
    repository.firstHead = await commitOf(git, 'HEAD');
    if (await usesLfs(git, repository.baseline.base)) await this.checkLfs(git, hasLfs);
    if (repository.workspace.keep) attempt.log.notice(`Working in ${repository.place.top}.`);
  }

  /** Runs a step that every attempt repeats, such as `setup`, and leaves the files that it adds out of checkpoints. */
  async repeatable(step: () => Promise<void>, signal: AbortSignal): Promise<void> {
    const { repository, checkpoints } = this;
    const snapshot = await repository?.snapshot(signal);
    const before = new Set((await checkpoints.ownFiles(snapshot)).entries.map(({ name }) => name));
    await step();
    if (repository && snapshot && repository.kind !== 'in place')
      await restoreSubmodules(repository.git(signal), snapshot.submodules);
    const after = await checkpoints.ownFiles(await repository?.snapshot(signal));
    checkpoints.markProvided(after.entries.filter(({ name }) => !before.has(name)));
    this.initialDotFiles = unknownDotFiles(this.attempt.home);
  }

  /** The dot-files that the agent has created in HOME, which checkpoints do not save. */
  newDotFiles(): BytePath[] {
    return unknownDotFiles(this.attempt.home).filter((name) => !this.initialDotFiles.includes(name));
  }

  /** Leaves a path out of checkpoints and, unless the work is in place, out of the patch. */
  exclude(path: string): void {
    this.checkpoints.skip(path);
    const { place, kind } = this.repository ?? {};
    if (!place || kind === 'in place' || !isWithin(path, place.top)) return;
    mkdirSync(join(place.gitFolder, 'info'), { recursive: true });
    appendFileSync(
      join(place.gitFolder, 'info/exclude'),
      `\n/${relative(place.top, path).replace(/[\\[ ]/g, '\\$&')}\n`,
    );
  }

  private async checkLfs(git: Git, isInstalled: boolean): Promise<void> {
    const { events, environment } = this.attempt;
    if (!isInstalled)
      return events.warn(
        'The repository uses Git LFS, so the agent has pointers in place of those files. Install git-lfs where it runs.',
      );
    const missing = environment.toolEnv.GIT_LFS_SKIP_SMUDGE ? [] : await missingLfsFiles(git);
    if (missing.length > 0)
      events.warn(`The agent has only LFS pointers for ${describePaths(missing)}, whose content was not downloaded.`);
  }
}
