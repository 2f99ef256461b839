import { describeError } from '../../contract/errors.js';
import { pause } from '../../system/timing.js';
import type { Run } from '../run.js';
import type { SavedWork } from './saved-work.js';
import type { Transcript } from './transcript.js';

/** Saves an attempt's work while the agent runs, and once more when it is gone. */
export class Keeper {
  private saving: Promise<void> = Promise.resolve();

  constructor(
    private readonly run: Run,
    private readonly work: SavedWork,
    private readonly transcript: Transcript | undefined,
  ) {}

  /** Each checkpoint bounds what a pod that is killed outright can lose. */
  start(agentIsGone: AbortSignal): void {
    const { plan, log } = this.run;
    const loop = async (): Promise<void> => {
      for (let failures = 0; ;) {
        await pause(plan.checkpoint_seconds * 1000, agentIsGone);
        if (agentIsGone.aborted) return;
        await this.checkpoint(agentIsGone).catch((error: unknown) => {
          if (!agentIsGone.aborted && failures++ === 0) log.note(`A checkpoint failed: ${describeError(error)}`);
        });
      }
    };
    this.saving = loop();
  }

  /** Returns what went wrong with the patch or the push. A failed checkpoint is only told: the task's own results stand. */
  async finish({ push }: { push: boolean }): Promise<string | undefined> {
    const { events, plan, savingEnds: signal } = this.run;
    const { repository } = this.work;
    const branch = push ? plan.options.workspace?.push_branch : undefined;
    let fault: string | undefined;
    const failing =
      (what: string) =>
      (error: unknown): undefined => {
        fault ??= `${what}: ${describeError(error)}`;
      };
    await this.saving;

    let snapshot = await repository?.snapshot(signal).catch(failing('The changes to the repository cannot be read'));
    if (snapshot) await this.work.savePatch(snapshot, signal).catch(failing('The patch cannot be stored'));
    const isStored = !fault && !snapshot?.isPartial;
    if (snapshot && branch)
      snapshot = await repository?.commitAll(snapshot, signal).catch(failing('The changes cannot be committed'));
    try {
      await this.transcript?.save(signal);
      // Without its repository, it would replace a checkpoint that has one.
      if (snapshot || !repository) await this.work.saveCheckpoint(snapshot, signal);
    } catch (error) {
      events.notice(
        `The session's checkpoint failed, so it would resume from an earlier state: ${describeError(error)}`,
      );
    }
    if (!repository || !snapshot) return fault;

    for (const commit of await repository.commits(snapshot, signal).catch(() => []))
      events.emit({ type: 'commit', ...commit });
    if (branch)
      await repository
        .push(snapshot, branch, signal)
        .catch(failing(`The patch is kept, but the push to '${branch}' failed`));
    const isKept = repository.kind === 'worktree' && (!isStored || plan.options.workspace?.keep);
    if (isKept) events.notice(`The worktree is kept at ${repository.path}.`);
    else
      await repository
        .close(signal)
        .catch((error: unknown) => events.notice(`The worktree cannot be removed: ${describeError(error)}`));
    return fault;
  }

  private async checkpoint(signal: AbortSignal): Promise<void> {
    const snapshot = await this.work.repository?.snapshot(signal);
    await this.transcript?.save(signal);
    await this.work.saveCheckpoint(snapshot, signal);
    if (snapshot) await this.work.savePatch(snapshot, signal);
  }
}
