import { MIB } from '../contract/api/limits.js';
import { isObject } from '../lib/text.js';

export const LINE_BYTES = 64 * MIB;

/** Splits output into lines, and hands on each as a JSON object or else as text. A line past the limit is dropped. */
export function jsonLines(on: {
  object(value: object): void;
  text(line: string): void;
  tooLong(): void;
}): (bytes: Buffer) => void {
  let parts: Buffer[] = [];
  let size = 0;
  const add = (part: Buffer): void => {
    size += part.length;
    if (size <= LINE_BYTES) parts.push(part);
    else parts = [];
  };
  const endLine = (): void => {
    const [line, fits] = [Buffer.concat(parts).toString(), size <= LINE_BYTES];
    [parts, size] = [[], 0];
    if (!fits) return on.tooLong();
    let value: unknown;
    try {
      value = JSON.parse(line);
    } catch {
      // Not every line is the CLI's own.
    }
    if (isObject(value)) on.object(value);
    else if (line.trim()) on.text(line);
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
