import { appendFileSync, openSync } from 'node:fs';
import type { DestinationStream } from 'pino';

/** Drops a line that it cannot write. Pino's own destination would throw, and so end the server when the disk is full. */
export function openServerLog(path: string): DestinationStream {
  const descriptor = openSync(path, 'a');
  return {
    write(line): void {
      try {
        appendFileSync(descriptor, line);
      } catch {
        // There is nowhere else to report this. The health checks show a full disk.
      }
    },
  };
}
