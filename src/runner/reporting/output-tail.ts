import type { Masker } from '../../lib/masking.js';
import { tailText } from '../../lib/text.js';

export const ERROR_OUTPUT_BYTES = 400;

/** Masks one output stream, forwards it, and remembers its last bytes. */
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
    // Keep a few bytes more than the limit, so that `tailText` can move a cut that falls inside a character.
    this.kept = Buffer.concat([this.kept, masked]).subarray(-this.limit - 4);
  }

  /** Ends the stream, and returns its last bytes as text. */
  text(): string {
    this.add();
    return tailText(this.kept, this.limit);
  }
}
