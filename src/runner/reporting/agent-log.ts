import { LogShipper } from '../../lib/log-shipper.js';
import type { Masker } from '../../lib/masking.js';
import { PermanentError } from '../api/http.js';
import type { TaskApi } from '../api/task-api.js';

// The mirror stays below the size at which a kubelet rotates a container's log.
const MAX_MIRROR_BYTES = 4 * 1024 * 1024;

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
        if (!(error instanceof PermanentError)) throw error;
        this.shipper.abandon();
      }
    });
  }

  get length(): number {
    return this.offset;
  }

  /** The caller must have masked the bytes. */
  write(bytes: Buffer): void {
    if (bytes.length === 0) return;
    const room = Math.min(MAX_MIRROR_BYTES, this.limitBytes) - this.offset;
    if (room > 0 && this.isMirrored) process.stdout.write(bytes.subarray(0, room));
    this.shipper.add({ offset: this.offset, bytes });
    this.offset += bytes.length;
    this.atLineStart = bytes.at(-1) === 0x0a;
  }

  /** Prints a line to standard output alone, and stops mirroring. The worker reads the mirrored log up to that line. */
  endMirrorWith(line: string): void {
    this.isMirrored = false;
    process.stdout.write(line);
  }

  /** Masks and writes whole lines. Empty text only ends an unfinished line. */
  lines(text: string): void {
    this.write(Buffer.from(`${this.atLineStart ? '' : '\n'}${text && `${this.masker.text(text)}\n`}`));
  }

  notice(message: string): void {
    this.lines(`[longhaul] ${message}`);
  }
}
