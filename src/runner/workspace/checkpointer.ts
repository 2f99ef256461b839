import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describeError } from '../../lib/errors.js';
import { sleep } from '../../lib/timing.js';
import { withLfsContent } from '../repository/lfs.js';
import { writePatch } from '../repository/patch.js';
import type { Snapshot } from '../repository/snapshot.js';
import type { Run } from '../run.js';
import type { Transcript } from './transcript.js';
import type { Workspace } from './workspace.js';

/** Stores an attempt's patch and checkpoint, again and again while the agent runs. */
export class Checkpointer {
  private readonly stopping = new AbortController();
  private running: Promise<void> = Promise.resolve();
  private lastPatch = '';

  constructor(
    private readonly run: Run,
    private readonly workspace: Workspace,
    private readonly transcript: Transcript | undefined,
  ) {}

  /** Each checkpoint bounds what a pod that is killed outright can lose. */
  start(): void {
    const { signal } = this.stopping;
    const { plan, log } = this.run;
    const loop = async (): Promise<void> => {
      for (let failures = 0; ;) {
        await sleep(plan.checkpoint_seconds * 1000, signal);
        if (signal.aborted) return;
        try {
          const snapshot = await this.workspace.repository?.snapshot(signal);
          await this.saveCheckpoint(snapshot, signal);
          if (snapshot) await this.savePatch(snapshot, signal);
        } catch (error) {
          if (!signal.aborted && failures++ === 0) log.note(`A checkpoint failed: ${describeError(error)}`);
        }
      }
    };
    this.running = loop();
  }

  /** Resolves once no save is under way. */
  stop(): Promise<void> {
    this.stopping.abort();
    return this.running;
  }

  async savePatch(snapshot: Snapshot, signal: AbortSignal): Promise<void> {
    const { repository } = this.workspace;
    const range = `${snapshot.base}..${snapshot.tree}`;
    if (!repository || this.lastPatch === range) return;
    const git = repository.git(signal);
    const file = join(this.run.folder, 'changes.patch');
    await writePatch(git, { from: snapshot.base, to: await withLfsContent(git, repository.place, snapshot) }, file);
    await this.run.api.upload('agent/patch', file, signal).finally(() => rmSync(file, { force: true }));
    this.lastPatch = range;
  }

  async saveCheckpoint(snapshot: Snapshot | undefined, signal: AbortSignal): Promise<void> {
    await this.transcript?.save(signal);
    // Without its repository, it would replace a checkpoint that has one.
    if (snapshot || !this.workspace.repository) await this.workspace.checkpoints.save(snapshot, signal);
  }
}
