import { LogShipper } from '../system/log-shipper.js';
import type { TaskApi } from './api.js';
import { Refused } from './http.js';

// Below the size at which a kubelet rotates a container's log.
const MIRROR_BYTES = 4 * 1024 * 1024;

/** The task's log. Its start is mirrored to standard output, where the worker finds it if the runner dies. */
export class AgentLog {
  readonly shipper: LogShipper;
  private offset = 0;

  constructor(
    api: TaskApi,
    private readonly limitBytes: number,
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

  write(bytes: Buffer): void {
    const room = Math.min(MIRROR_BYTES, this.limitBytes) - this.offset;
    if (room > 0) process.stdout.write(bytes.subarray(0, room));
    this.shipper.add({ offset: this.offset, bytes });
    this.offset += bytes.length;
  }

  note(words: string): void {
    this.write(Buffer.from(`[longhaul] ${words}\n`));
  }
}
