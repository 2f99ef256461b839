import { LogShipper } from '../lib/log-shipper.js';
import type { Masker } from '../lib/masking.js';
import type { TaskApi } from './api.js';
import { Refused } from './http.js';

// Below the size at which a kubelet rotates a container's log.
const MIRROR_BYTES = 4 * 1024 * 1024;

/** The task's log. Its start is mirrored to standard output, where the worker finds it if the runner dies. */
export class AgentLog {
  readonly shipper: LogShipper;
  private offset = 0;
  private atLineStart = true;
  private isMirrored = true;

  constructor(
    api: TaskApi,
    private readonly limitBytes: number,
    private readonly masker: Masker,
  ) {
    this.shipper = new LogShipper(limitBytes, async (piece) => {
      try {
        await api.sendLog(piece);
      } catch (error) {
        if (!(error instanceof Refused)) throw error;
        this.shipper.abandon();
      }
    });
  }

  get length(): number {
    return this.offset;
  }

  /** Takes bytes that are masked already. */
  write(bytes: Buffer): void {
    if (bytes.length === 0) return;
    const room = Math.min(MIRROR_BYTES, this.limitBytes) - this.offset;
    if (room > 0 && this.isMirrored) process.stdout.write(bytes.subarray(0, room));
    this.shipper.add({ offset: this.offset, bytes });
    this.offset += bytes.length;
    this.atLineStart = bytes.at(-1) === 0x0a;
  }

  /** Prints a line that is not part of the log. The worker reads the mirror up to it. */
  endMirrorWith(line: string): void {
    this.isMirrored = false;
    process.stdout.write(line);
  }

  /** Writes whole lines. With no text, it only ends the line that is open. */
  lines(text: string): void {
    this.write(Buffer.from(`${this.atLineStart ? '' : '\n'}${text && `${this.masker.text(text)}\n`}`));
  }

  note(words: string): void {
    this.lines(`[longhaul] ${words}`);
  }
}
