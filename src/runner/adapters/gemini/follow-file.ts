import { closeSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { KIB } from '../../../contract/api/limits.js';

const POLL_MS = 50;

/**
 * Passes on what is appended to a file, until `closed` aborts. Returns a function that reads at once, without waiting
 * for the next poll.
 */
export function followFile(path: string, onBytes: (bytes: Buffer) => void, closed: AbortSignal): () => void {
  writeFileSync(path, '', { flag: 'a' });
  const file = openSync(path, 'r');
  let position = statSync(path).size;
  let isOpen = true;
  const read = (): void => {
    for (let count = 1; isOpen && count > 0; position += count) {
      const bytes = Buffer.allocUnsafe(16 * KIB);
      count = readSync(file, bytes, 0, bytes.length, position);
      if (count > 0) onBytes(bytes.subarray(0, count));
    }
  };
  const timer = setInterval(read, POLL_MS).unref();
  closed.addEventListener('abort', () => {
    clearInterval(timer);
    read();
    isOpen = false;
    closeSync(file);
  });
  return read;
}
