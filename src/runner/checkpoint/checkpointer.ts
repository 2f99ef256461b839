import { join } from 'node:path';
import { describeError } from '../../lib/errors.js';
import { withTemporaryFile } from '../../lib/files.js';
import { sleep } from '../../lib/timing.js';
import type { Attempt } from '../attempt/attempt.js';
import { withLfsContent } from '../repository/lfs.js';
import { writePatch } from '../repository/patch.js';
import type { Snapshot } from '../repository/snapshot.js';
import type { Workspace } from '../workspace/workspace.js';
import type { Transcript } from './transcript.js';

/** Stores an attempt's patch and checkpoint: periodically while the agent runs, and on request at the end. */
export class Checkpointer {
  private readonly stopping = new AbortController();
  private saving: Promise<unknown> = Promise.resolve();
  private lastPatch = '';

  constructor(
    private readonly attempt: Attempt,
    private readonly workspace: Workspace,
    private readonly transcript: Transcript | undefined,
  ) {}

  /** The interval bounds how much work is lost if the pod is killed without warning. */
  start(): void {
    const { signal } = this.stopping;
    const { plan, log } = this.attempt;
    const loop = async (): Promise<void> => {
      for (let failures = 0; ;) {
        await sleep(plan.checkpoint_seconds * 1000, signal);
        if (signal.aborted) return;
        try {
          await this.saveNow();
        } catch (error) {
          if (!signal.aborted && failures++ === 0) log.notice(`A checkpoint failed: ${describeError(error)}`);
        }
      }
    };
    void loop();
  }

  /** Saves while the agent runs, after any save that is under way. Returns the repository's state, if there is one. */
  saveNow(): Promise<Snapshot | undefined> {
    const { signal } = this.stopping;
    const saved = this.saving.then(async () => {
      signal.throwIfAborted();
      const snapshot = await this.workspace.repository?.snapshot(signal);
      await this.saveCheckpoint(snapshot, signal);
      if (snapshot) await this.savePatch(snapshot, signal);
      return snapshot;
    });
    this.saving = saved.catch(() => undefined);
    return saved;
  }

  /** Resolves once no save is under way. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await this.saving;
  }

  async savePatch(snapshot: Snapshot, signal: AbortSignal): Promise<void> {
    const { repository } = this.workspace;
    const range = `${snapshot.base}..${snapshot.tree}`;
    if (!repository || this.lastPatch === range) return;
    const git = repository.git(signal);
    await withTemporaryFile(join(this.attempt.folder, 'changes.patch'), async (file) => {
      await writePatch(git, { from: snapshot.base, to: await withLfsContent(git, repository.place, snapshot) }, file);
      await this.attempt.api.upload('agent/patch', file, signal);
    });
    this.lastPatch = range;
  }

  async saveCheckpoint(snapshot: Snapshot | undefined, signal: AbortSignal): Promise<void> {
    await this.transcript?.save(signal);
    // If the repository could not be read, saving would replace a complete checkpoint with one that has no repository.
    if (snapshot || !this.workspace.repository) await this.workspace.checkpoints.save(snapshot, signal);
  }
}
