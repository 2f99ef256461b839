import { open, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { LIMITS } from '../../../contract/api/limits.js';
import { endingForExit } from '../../../contract/runner/exits.js';
import { MAX_REPORT_BYTES } from '../../../contract/runner/final-report.js';
import {
  RUN_FILES,
  type SupervisedExit,
  type SupervisedStart,
  type SupervisorClaim,
} from '../../../contract/runner/supervision.js';
import type { Ending, Observation } from '../../../contract/workflow/progress.js';
import { readJsonFile, readQuietly, replaceFile } from '../../../lib/files.js';
import { endOf, from, type LogPiece } from '../../../lib/log-window.js';
import { isAlive, NO_PROCESS } from '../../../lib/processes.js';
import { sleep } from '../../../lib/timing.js';

/** Reads what a supervisor leaves in an attempt's folder. */
export class RunFolder {
  constructor(readonly path: string) {}

  claim(): SupervisorClaim | undefined {
    return readJsonFile(join(this.path, RUN_FILES.claim));
  }

  start(): SupervisedStart | undefined {
    return readJsonFile(join(this.path, RUN_FILES.start));
  }

  isSupervised(): boolean {
    const claim = this.claim();
    return claim !== undefined && isAlive(claim);
  }

  /** For a copy of a folder. The processes that it names belong to the original, and must not be awaited or stopped. */
  disown(): void {
    for (const path of [RUN_FILES.claim, RUN_FILES.start].map((name) => join(this.path, name))) {
      const content = readJsonFile<object>(path);
      if (content) replaceFile(path, JSON.stringify({ ...content, ...NO_PROCESS }));
    }
  }

  observe(): Observation | undefined {
    const claim = this.claim();
    if (!claim) return undefined;
    // A supervisor writes its exit file and then ends, so reading in the other order could miss the exit.
    const supervised = isAlive(claim);
    const readExit = (name: string): SupervisedExit | undefined => readJsonFile(join(this.path, name));
    const exit = readExit(RUN_FILES.exit) ?? (supervised ? undefined : readExit(RUN_FILES.heldExit));
    const startedAt = this.start()?.at;
    if (!exit && supervised) return startedAt ? { state: 'running', startedAt } : { state: 'pending' };
    return { state: 'ended', ending: { ...(!claim.usesRunner && { startedAt }), ...this.ending(claim, exit) } };
  }

  async *followOutput(signal: AbortSignal): AsyncGenerator<LogPiece> {
    let offset = 0;
    for (let isRunning = true; isRunning;) {
      signal.throwIfAborted();
      isRunning = this.isSupervised();
      // The tail is read first: if it exists, the head is complete.
      const tail = await this.readTail();
      for (let piece; (piece = await this.readHead(offset)); offset = endOf(piece)) yield piece;
      if (tail && endOf(tail) > offset) {
        yield from(tail, offset);
        offset = endOf(tail);
      }
      if (isRunning) await sleep(100, signal);
    }
  }

  /** The agent can write here too, so the file may be of any size and kind. */
  async readReport(): Promise<Buffer | undefined> {
    const path = join(this.path, RUN_FILES.report);
    const info = await stat(path).catch(() => undefined);
    return info?.isFile() && info.size <= MAX_REPORT_BYTES ? readFile(path).catch(() => undefined) : undefined;
  }

  private ending({ usesRunner }: SupervisorClaim, exit: SupervisedExit | undefined): Ending {
    if (exit && 'startError' in exit) {
      // The exit file holds only the error's text, so only the text tells that the command is missing.
      const missing = /^spawn (.*) ENOENT$/s.exec(exit.startError)?.[1];
      const why = missing === undefined ? exit.startError : `'${missing}' was not found on the worker's PATH`;
      return { reason: 'launch_failed', error: `The command cannot start: ${why}` };
    }
    const verdict = readQuietly(join(this.path, RUN_FILES.verdict));
    const ending = endingForExit({ exitCode: exit?.exitCode ?? 0, usesRunner, verdict });
    if (ending.fromRunner) return ending;
    if (!exit)
      return {
        reason: 'agent_lost',
        error: 'The agent was lost: its supervisor was killed, or the machine restarted.',
      };
    const { exitCode, finishedAt, stoppedBy } = exit;
    if (stoppedBy === 'deadline') return { reason: 'timeout', exitCode, finishedAt };
    if (stoppedBy) return { reason: 'agent_lost', exitCode, error: 'The agent was stopped by a SIGTERM from outside.' };
    return { finishedAt, ...ending };
  }

  private async readHead(offset: number): Promise<LogPiece | undefined> {
    const file = await open(join(this.path, RUN_FILES.head)).catch(() => undefined);
    if (!file) return undefined;
    try {
      const length = Math.min(LIMITS.logChunkBytes, (await file.stat()).size - offset);
      if (length <= 0) return undefined;
      const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, offset);
      return { offset, bytes: buffer.subarray(0, bytesRead) };
    } finally {
      await file.close();
    }
  }

  private async readTail(): Promise<LogPiece | undefined> {
    const bytes = await readFile(join(this.path, RUN_FILES.tail)).catch(() => undefined);
    // A power cut can leave the file empty.
    return bytes && bytes.length > 8 ? { offset: bytes.readDoubleBE(), bytes: bytes.subarray(8) } : undefined;
  }
}
