import { appendFileSync, existsSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describeError } from '../../lib/errors.js';
import { describePaths, isWithin, type BytePath } from '../archive/byte-paths.js';
import { isOnPath } from '../helpers/helpers.js';
import { configFile } from '../home.js';
import { commitOf, IDENTITY } from '../repository/commits.js';
import type { Git } from '../repository/git.js';
import { LFS_FILTER, missingLfsFiles, usesLfs } from '../repository/lfs.js';
import { Repository } from '../repository/repository.js';
import { returnSubmodules } from '../repository/submodules.js';
import { AttemptFailure, cannotRestore, type Run } from '../run.js';
import { Checkpoints } from './checkpoints.js';
import { unknownDotFiles } from './home-files.js';
import { catchUpWithPeople } from './shared-branches.js';

/** The agent's HOME and repository, from their making or restoring until the agent can start. */
export class Workspace {
  readonly repository: Repository | undefined;
  readonly checkpoints: Checkpoints;
  /** What has changed since the session last ran, for the agent. */
  news: string[] = [];
  private givenDotFiles: BytePath[] = [];

  constructor(private readonly run: Run) {
    const { workspace } = run.plan.options;
    this.repository = workspace && new Repository(run, workspace);
    this.checkpoints = new Checkpoints(run, this.repository);
  }

  /** Where the agent, `setup` and `verify` start. */
  get workingFolder(): string {
    if (this.repository) return this.repository.workingFolder;
    const { home, environment } = this.run;
    // A CLI in HOME itself would take its own settings for a project's.
    return join(realpathSync(home), environment.settings.type === 'shell' ? '.' : 'workspace');
  }

  /** To be called once the task's own files are in place. */
  async open(signal: AbortSignal): Promise<void> {
    const { repository, checkpoints, run } = this;
    const hasLfs = isOnPath('git-lfs', run.environment.toolEnv.PATH);
    const gitConfig = join(run.home, '.gitconfig');
    if (!existsSync(gitConfig))
      writeFileSync(
        gitConfig,
        `[user]\n\tname = ${IDENTITY.name}\n\temail = ${IDENTITY.email}\n${hasLfs ? LFS_FILTER : ''}`,
      );
    if (!repository) mkdirSync(this.workingFolder, { recursive: true });
    // Each task brings its own version of a config, but the folder may hold a script's files too.
    for (const { name } of (run.brief.configs ?? []).map(configFile))
      checkpoints.skip(join(realpathSync(run.home), 'configs', name));
    checkpoints.markGiven((await checkpoints.ownFiles(undefined)).entries);
    this.givenDotFiles = unknownDotFiles(run.home);

    const unusable = (error: unknown): never => {
      throw new AttemptFailure(
        'workspace_failed',
        `The repository ${repository?.workspace.repo} cannot be used: ${describeError(error)}`,
      );
    };
    const resumes = run.plan.checkpoint.has_workspace;
    await repository?.open(signal).catch(unusable);
    if (resumes)
      await checkpoints.restore(signal).catch((error: unknown) => Promise.reject(cannotRestore(describeError(error))));
    else await repository?.start(signal).catch(unusable);
    if (!repository) return;

    if (resumes) this.news = await catchUpWithPeople(repository, checkpoints.returned, signal).catch(unusable);
    mkdirSync(this.workingFolder, { recursive: true });
    const git = repository.git(signal);
    repository.firstHead = await commitOf(git, 'HEAD');
    if (await usesLfs(git, repository.baseline.base)) await this.checkLfs(git, hasLfs);
    if (repository.workspace.keep) run.log.note(`Working in ${repository.place.top}.`);
  }

  /** Runs a step that every attempt repeats, and leaves the files that it adds out of checkpoints. */
  async repeatable(step: () => Promise<void>, signal: AbortSignal): Promise<void> {
    const { repository, checkpoints } = this;
    const snapshot = await repository?.snapshot(signal);
    const before = new Set((await checkpoints.ownFiles(snapshot)).entries.map(({ name }) => name));
    await step();
    if (repository && snapshot && repository.kind !== 'in place')
      await returnSubmodules(repository.git(signal), snapshot.submodules);
    const after = await checkpoints.ownFiles(await repository?.snapshot(signal));
    checkpoints.markGiven(after.entries.filter(({ name }) => !before.has(name)));
    this.givenDotFiles = unknownDotFiles(this.run.home);
  }

  /** The dot-files that the agent has made in HOME, and that no checkpoint keeps. */
  newDotFiles(): BytePath[] {
    return unknownDotFiles(this.run.home).filter((name) => !this.givenDotFiles.includes(name));
  }

  /** Leaves a path out of checkpoints, and out of the patch of a repository that is the task's own. */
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
    const { events, environment } = this.run;
    if (!isInstalled)
      return events.warn(
        'The repository uses Git LFS, so the agent has pointers in place of those files. Install git-lfs where it runs.',
      );
    const missing = environment.toolEnv.GIT_LFS_SKIP_SMUDGE ? [] : await missingLfsFiles(git);
    if (missing.length > 0)
      events.warn(`The agent has only LFS pointers for ${describePaths(missing)}, whose content was not downloaded.`);
  }
}
