import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { withTimeout } from '../../lib/timing.js';

interface DownloadOptions {
  /** Asks for the same version of the object, from this byte on. */
  openFrom: (offset: number) => Promise<IncomingMessage>;
  retry: <T>(work: () => Promise<T>) => Promise<T>;
  idleTimeoutMs: number;
}

/**
 * An object's bytes, at the reader's pace. Stores close a connection that is not read for some seconds, so a broken
 * download goes on from where it was. It ends only after the last byte, and otherwise fails.
 */
export class S3Download extends Readable {
  readonly size: number;
  private offset = 0;
  private source: { response: IncomingMessage; chunks: AsyncIterator<Buffer, undefined> } | undefined;

  constructor(
    response: IncomingMessage,
    private readonly options: DownloadOptions,
  ) {
    super();
    this.size = Number(response.headers['content-length']);
    this.adopt(response);
  }

  override _read(): void {
    this.options
      .retry(() => this.nextChunk())
      .then(
        (bytes) => this.push(bytes),
        (error: Error) => this.destroy(error),
      );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.source?.response.destroy();
    done(error);
  }

  private adopt(response: IncomingMessage): void {
    // The socket's own timeout cannot tell a stalled store from a reader that has paused.
    response.socket?.setTimeout(0);
    this.source = { response, chunks: response[Symbol.asyncIterator]() };
    if (this.destroyed) response.destroy();
  }

  /** Null at the end. */
  private async nextChunk(): Promise<Buffer | null> {
    if (this.destroyed) return null;
    if (!this.source) this.adopt(await this.options.openFrom(this.offset));
    const { response, chunks } = this.source!;
    try {
      const { value } = await withTimeout(this.options.idleTimeoutMs, chunks.next());
      if (!value && this.offset < this.size) throw new Error(`it sent ${this.offset} of ${this.size} bytes`);
      this.offset += value?.length ?? 0;
      return value ?? null;
    } catch (error) {
      response.destroy();
      this.source = undefined;
      if (this.offset === this.size) return null;
      throw error;
    }
  }
}
