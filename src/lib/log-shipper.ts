import { LogBacklog, type LogPiece } from './log-window.js';

const BATCH_MS = 100;
// Past the limit only the last bytes are kept, so sending them often is wasted work.
const TAIL_BATCH_MS = 1000;
const RETRY_MS = 500;

/** Sends output in order and in batches, and keeps trying while the receiver is down. */
export class LogShipper {
  private readonly backlog: LogBacklog;
  private sending: Promise<void> | undefined;
  private wake: (() => void) | undefined;
  private flushing = false;
  private abandoned = false;

  constructor(
    limitBytes: number,
    private readonly send: (piece: LogPiece) => Promise<void>,
  ) {
    this.backlog = new LogBacklog(limitBytes);
  }

  add(piece: LogPiece): void {
    if (this.abandoned || piece.bytes.length === 0) return;
    this.backlog.add(piece);
    this.sending ??= this.drain();
  }

  /** Resolves to true once everything added so far has been sent, or to false if the log was abandoned. */
  async flush(): Promise<boolean> {
    this.flushing = true;
    this.wake?.();
    await this.sending;
    return !this.abandoned;
  }

  abandon(): void {
    this.abandoned = true;
    this.wake?.();
  }

  private async drain(): Promise<void> {
    do {
      if (!this.flushing) await this.pause(this.backlog.hasHead ? BATCH_MS : TAIL_BATCH_MS);
      do await this.deliver(this.backlog.take());
      while (this.backlog.hasHead);
    } while (!this.backlog.isEmpty);
    this.sending = undefined;
  }

  private async deliver(piece: LogPiece | undefined): Promise<void> {
    while (piece && !this.abandoned) {
      try {
        return await this.send(piece);
      } catch {
        await this.pause(RETRY_MS);
      }
    }
  }

  private pause(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, milliseconds);
      this.wake = (): void => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
