import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { RUN_FILES } from '../../contract/runner/supervision.js';
import { syncPath } from '../../lib/durable-files.js';
import { isOutOfSpace } from '../../lib/errors.js';
import { replaceFile } from '../../lib/files.js';
import { LogShipper } from '../../lib/log-shipper.js';
import { endOf, logWindow, type LogPiece } from '../../lib/log-window.js';

const FLUSH_TIMEOUT_MS = 5000;

/** Writes at the piece's offset, so that a repeat of a write that a full disk cut short adds nothing twice. */
function writeHead({ offset, bytes }: LogPiece): void {
  const descriptor = openSync(RUN_FILES.head, constants.O_WRONLY | constants.O_CREAT);
  try {
    for (let done = 0; done < bytes.length;)
      done += writeSync(descriptor, bytes, done, bytes.length - done, offset + done);
  } finally {
    closeSync(descriptor);
  }
}

/** Stores a local agent's output in the current folder. While the disk is full, the output waits in memory. */
export class OutputFiles {
  private readonly window: { head: number; tail: number };
  private readonly shipper: LogShipper;
  private tail: LogPiece = { offset: 0, bytes: Buffer.alloc(0) };
  private length = 0;
  private isDiskFull = false;

  constructor(limitBytes: number) {
    this.window = logWindow(limitBytes);
    this.shipper = new LogShipper(limitBytes, async (piece) => {
      try {
        if (piece.offset < this.window.head) writeHead(piece);
        else this.writeTail(piece);
      } catch (error) {
        this.isDiskFull = isOutOfSpace(error);
        throw error;
      }
    });
  }

  add(bytes: Buffer): void {
    this.shipper.add({ offset: this.length, bytes });
    this.length += bytes.length;
  }

  /** Stores and syncs the rest. It outwaits a full disk until `stop`, and any other fault for a few seconds. */
  async flush(stop: AbortSignal): Promise<void> {
    const timer = setInterval(() => (this.isDiskFull && !stop.aborted) || this.shipper.abandon(), FLUSH_TIMEOUT_MS);
    await this.shipper.flush();
    clearInterval(timer);
    for (const path of [RUN_FILES.head, RUN_FILES.tail, RUN_FILES.report, '.']) {
      try {
        syncPath(path);
      } catch {
        // Most attempts lack one of these files.
      }
    }
  }

  private writeTail(piece: LogPiece): void {
    const joined = endOf(this.tail) === piece.offset ? Buffer.concat([this.tail.bytes, piece.bytes]) : piece.bytes;
    const bytes = joined.subarray(-this.window.tail);
    const offset = endOf(piece) - bytes.length;
    const header = Buffer.alloc(8);
    header.writeDoubleBE(offset);
    replaceFile(RUN_FILES.tail, Buffer.concat([header, bytes]));
    this.tail = { offset, bytes };
  }
}
