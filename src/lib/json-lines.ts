import { isObject } from './text.js';

export const MAX_LINE_BYTES = 64 * 1024 * 1024;

export interface LineHandlers {
  object?(value: object): void;
  /** Gets each non-empty line that is not a JSON object. */
  text?(line: string): void;
  /** Called in place of the others for a line over `MAX_LINE_BYTES`. */
  tooLong?(): void;
}

/** Returns a function that takes chunks of a stream, and calls a handler for each complete line. */
export function jsonLines(on: LineHandlers): (bytes: Buffer) => void {
  let parts: Buffer[] = [];
  let size = 0;
  const add = (part: Buffer): void => {
    size += part.length;
    if (size <= MAX_LINE_BYTES) parts.push(part);
    else parts = [];
  };
  const endLine = (): void => {
    const [line, fits] = [Buffer.concat(parts).toString(), size <= MAX_LINE_BYTES];
    [parts, size] = [[], 0];
    if (!fits) return on.tooLong?.();
    let value: unknown;
    try {
      value = JSON.parse(line);
    } catch {
      // The line is handled as text below.
    }
    if (isObject(value)) on.object?.(value);
    else if (line.trim()) on.text?.(line);
  };
  return (bytes) => {
    let from = 0;
    for (let end; (end = bytes.indexOf(0x0a, from)) >= 0; from = end + 1) {
      add(bytes.subarray(from, end));
      endLine();
    }
    add(bytes.subarray(from));
  };
}
