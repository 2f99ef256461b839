/** A gap of this size stands for one of unknown size, as after a node has rotated the container's log. */
export const UNKNOWN_GAP_BYTES = 1;

/** The line that a reader sees in place of bytes that the log does not have. */
export function gapNotice(bytes: number): Buffer {
  const what =
    bytes === UNKNOWN_GAP_BYTES
      ? 'some output may be missing here'
      : `${bytes} bytes left out: the log passed its size limit`;
  return Buffer.from(`\n[longhaul] ${what}\n`);
}
