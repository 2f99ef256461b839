import type { LogPiece } from '../../lib/log-window.js';

/** How many of the last bytes may be the start of the marker. The marker's first byte occurs in it only once. */
function partialMarkerLength(bytes: Buffer, marker: Buffer): number {
  const end = bytes.subarray(-marker.length);
  const at = end.lastIndexOf(marker.subarray(0, 1));
  return at >= 0 && marker.subarray(0, end.length - at).equals(end.subarray(at)) ? end.length - at : 0;
}

/** A runner's output up to its final report, which is not part of the log. */
export async function* beforeReport(pieces: AsyncIterable<LogPiece>, marker: Buffer): AsyncGenerator<LogPiece> {
  let pending: LogPiece = { offset: 0, bytes: Buffer.alloc(0) };
  for await (const piece of pieces) {
    const follows = piece.offset === pending.offset + pending.bytes.length;
    if (!follows && pending.bytes.length > 0) yield pending;
    const { offset, bytes } = follows ? { ...pending, bytes: Buffer.concat([pending.bytes, piece.bytes]) } : piece;
    const start = bytes.indexOf(marker);
    const cut = start >= 0 ? start : bytes.length - partialMarkerLength(bytes, marker);
    if (cut > 0) yield { offset, bytes: bytes.subarray(0, cut) };
    if (start >= 0) return;
    pending = { offset: offset + cut, bytes: bytes.subarray(cut) };
  }
  if (pending.bytes.length > 0) yield pending;
}
