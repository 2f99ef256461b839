import type { Masker } from '../lib/masking.js';
import { tailText } from '../lib/text.js';

export const COMPLAINT_BYTES = 400;

/** One of an agent's output streams: masks it, passes it on, and keeps its last bytes. */
export class OutputTail {
  private readonly mask: (bytes?: Buffer) => Buffer;
  private kept: Buffer = Buffer.alloc(0);

  constructor(
    masker: Masker,
    private readonly limit: number,
    private readonly pass: (bytes: Buffer) => void,
  ) {
    this.mask = masker.stream();
  }

  add(bytes?: Buffer): void {
    const masked = this.mask(bytes);
    this.pass(masked);
    // A few bytes more than the limit, so that a cut inside a character can be seen and moved.
    this.kept = Buffer.concat([this.kept, masked]).subarray(-this.limit - 4);
  }

  /** Ends the stream. */
  text(): string {
    this.add();
    return tailText(this.kept, this.limit);
  }
}
