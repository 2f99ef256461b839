const MIB = 1024 * 1024;
const MAX_TAIL_BYTES = MIB;
/** The largest piece that a backlog hands out. A receiver must accept this much in one request. */
const MAX_PIECE_BYTES = MIB;
const MAX_JOINED_BYTES = 4096;

/** Bytes of a log, with their offset in the whole output. */
export interface LogPiece {
  offset: number;
  bytes: Buffer;
}

/** How many bytes of its start and of its end a log keeps when it exceeds its limit. */
export function logWindow(limitBytes: number): { head: number; tail: number } {
  const tail = Math.min(MAX_TAIL_BYTES, Math.floor(limitBytes / 2));
  return { head: limitBytes - tail, tail };
}

/** Output that waits to be sent. It never holds more than the log's limit, however fast output arrives. */
export class LogBacklog {
  private readonly window: { head: number; tail: number };
  private readonly head: LogPiece[] = [];
  private readonly tail: LogPiece[] = [];

  constructor(limitBytes: number) {
    this.window = logWindow(limitBytes);
  }

  get isEmpty(): boolean {
    return this.head.length + this.tail.length === 0;
  }

  get hasHead(): boolean {
    return this.head.length > 0;
  }

  add({ offset, bytes }: LogPiece): void {
    const split = Math.min(bytes.length, Math.max(0, this.window.head - offset));
    if (split > 0) append(this.head, { offset, bytes: bytes.subarray(0, split) });
    if (split === bytes.length) return;
    append(this.tail, { offset: offset + split, bytes: bytes.subarray(split) });
    const keepFrom = offset + bytes.length - this.window.tail;
    while (this.tail[0] && endOf(this.tail[0]) <= keepFrom) this.tail.shift();
    const first = this.tail[0];
    if (first && first.offset < keepFrom) this.tail[0] = from(first, keepFrom);
  }

  /** Removes and returns the next run of adjacent bytes. */
  take(): LogPiece | undefined {
    const queue = this.hasHead ? this.head : this.tail;
    const offset = queue[0]?.offset;
    if (offset === undefined) return undefined;
    const parts: Buffer[] = [];
    let end = offset;
    while (queue[0]?.offset === end && end - offset < MAX_PIECE_BYTES) {
      const part = queue[0].bytes.subarray(0, MAX_PIECE_BYTES - (end - offset));
      parts.push(part);
      end += part.length;
      if (end === endOf(queue[0])) queue.shift();
      else queue[0] = from(queue[0], end);
    }
    return { offset, bytes: Buffer.concat(parts) };
  }
}

export function endOf(piece: LogPiece): number {
  return piece.offset + piece.bytes.length;
}

/** The part of a piece at or after an offset. */
export function from(piece: LogPiece, offset: number): LogPiece {
  return offset <= piece.offset ? piece : { offset, bytes: piece.bytes.subarray(offset - piece.offset) };
}

// Joining small writes keeps a million one-byte pieces from costing a million objects.
function append(queue: LogPiece[], piece: LogPiece): void {
  const last = queue.at(-1);
  if (last && endOf(last) === piece.offset && last.bytes.length + piece.bytes.length <= MAX_JOINED_BYTES) {
    last.bytes = Buffer.concat([last.bytes, piece.bytes]);
  } else queue.push(piece);
}
