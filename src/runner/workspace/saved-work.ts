import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError } from '../../contract/errors.js';
import { describeSize } from '../../contract/limits.js';
import { readJsonFile } from '../../system/files.js';
import { AttemptFailure, cannotRestore, type Run } from '../run.js';
import { CHECKPOINT_BYTES, CHECKPOINT_FILES, listHome, withinLimits } from './home-files.js';
import { Repository, type Snapshot } from './repository.js';

/** Where a checkpoint holds the repository's part, relative to HOME. */
const BUNDLE = '.longhaul/work.bundle';
const STATE = '.longhaul/work.json';
const GIT_CONFIG = '[user]\n\tname = Longhaul agent\n\temail = agent@longhaul.invalid\n';

interface State {
  repository?: Snapshot;
  /** Symbolic links and their targets, which tar would make relative. */
  links: [string, string][];
}

/** An agent's files and repository: set up, restored, and stored as a checkpoint and a patch. */
export class SavedWork {
  readonly repository: Repository | undefined;
  /** What the task itself brought, which the next attempt gets again anyway. */
  private given = new Map<string, string>();
  private saved = { patch: '', checkpoint: '' };
  private toldOfLimit = false;

  constructor(private readonly run: Run) {
    const { workspace } = run.plan.options;
    this.repository = workspace && new Repository(run, workspace);
  }

  /** To be called once the task's own files are in place. */
  async open(signal: AbortSignal): Promise<void> {
    const { home, plan } = this.run;
    if (!existsSync(join(home, '.gitconfig'))) writeFileSync(join(home, '.gitconfig'), GIT_CONFIG);
    this.given = new Map(listHome(home, this.skipped).map(({ path, version }) => [path, version]));
    await this.repository?.open(signal).catch((error: unknown) => {
      throw new AttemptFailure(
        'workspace_failed',
        `The repository ${plan.options.workspace?.repo} cannot be used: ${describeError(error)}`,
      );
    });
    if (plan.checkpoint.has_workspace) {
      await this.restore(signal).catch((error: unknown) => Promise.reject(cannotRestore(describeError(error))));
    }
    // With nothing to keep, a task that makes no files uploads none.
    if (!this.repository) this.saved.checkpoint = JSON.stringify([this.ownFiles(), null]);
  }

  async savePatch(snapshot: Snapshot, signal: AbortSignal): Promise<void> {
    if (this.saved.patch === snapshot.tree) return;
    const file = join(this.run.folder, 'changes.patch');
    await this.repository?.writePatch(snapshot, file, signal);
    await this.upload('agent/patch', file, signal);
    this.saved.patch = snapshot.tree;
  }

  async saveCheckpoint(snapshot: Snapshot | undefined, signal: AbortSignal): Promise<void> {
    const { home, folder, events } = this.run;
    const all = this.ownFiles();
    const signature = JSON.stringify([all, snapshot]);
    if (signature === this.saved.checkpoint) return;
    const kept = withinLimits(all);
    if (kept.length < all.length && !this.toldOfLimit) {
      this.toldOfLimit = true;
      events.notice(
        `A session keeps at most ${describeSize(CHECKPOINT_BYTES)} in ${CHECKPOINT_FILES} files; the largest are left out.`,
      );
    }
    mkdirSync(folder, { recursive: true });
    const state: State = {
      repository: snapshot,
      links: kept.flatMap(({ path, target }) => (target ? [[path, target]] : [])),
    };
    writeFileSync(join(home, STATE), JSON.stringify(state));
    // Work in place stays where it is.
    const hasBundle = snapshot && this.repository?.kind !== 'in place';
    if (hasBundle) await this.repository?.writeBundle(snapshot, join(home, BUNDLE), signal);
    const paths = kept.flatMap(({ path, target }) => (target ? [] : path));
    const file = join(folder, 'workspace.tgz');
    // Without './', tar takes a name that begins with '@' for an archive to copy from.
    const entries = [STATE, ...(hasBundle ? [BUNDLE] : []), ...paths].map((path) => `./${path}`);
    await (await import('tar')).create({ file, cwd: home, gzip: { level: 1 }, portable: true }, entries);
    await this.upload('agent/checkpoint/workspace', file, signal);
    this.saved.checkpoint = signature;
  }

  private get skipped(): string[] {
    return ['tmp', 'TASK.md', 'configs', ...(this.repository ? ['workspace'] : [])];
  }

  private ownFiles(): ReturnType<typeof listHome> {
    return listHome(this.run.home, this.skipped).filter(({ path, version }) => this.given.get(path) !== version);
  }

  private async restore(signal: AbortSignal): Promise<void> {
    const { api, home, folder, plan } = this.run;
    const file = join(folder, 'workspace.tgz');
    await api.download('agent/checkpoint/workspace', file, signal);
    // A file that comes with this task replaces what an earlier one made of its namesake.
    const fresh = plan.checkpoint.is_own
      ? []
      : plan.inputs.filter(({ is_new }) => is_new).map((input) => `./${input.folder}/${input.name}`);
    let damage: string | undefined;
    const onwarn = (_code: string, message: string): void => void (damage ??= message);
    await (
      await import('tar')
    ).extract({ file, cwd: home, preserveOwner: false, onwarn, filter: (path) => !fresh.includes(path) });
    rmSync(file);
    if (damage) throw new Error(`its files are damaged (${damage})`);
    const state = readJsonFile<State>(join(home, STATE));
    for (const [path, target] of state?.links ?? []) {
      mkdirSync(dirname(join(home, path)), { recursive: true });
      if (!existsSync(join(home, path))) symlinkSync(target, join(home, path));
    }
    if (state?.repository) await this.repository?.restore(state.repository, join(home, BUNDLE), signal);
  }

  private async upload(path: string, file: string, signal: AbortSignal): Promise<void> {
    await this.run.api.upload(path, file, signal).finally(() => rmSync(file, { force: true }));
  }
}
