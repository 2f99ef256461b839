import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../contract/limits.js';
import { tailText } from '../../contract/text.js';
import type { AdapterFactory } from './adapter.js';

const COMPLAINT_BYTES = 400;

// A few bytes more than the limit, so that a cut inside a character can be seen and moved.
function keepLast(kept: Buffer, added: Buffer, limit: number): Buffer {
  return Buffer.concat([kept, added]).subarray(-limit - 4);
}

/** The instructions are a script for `sh`, and its standard output is the result. */
export const shell: AdapterFactory = (brief, folder) => {
  if (typeof brief.instructions !== 'string') throw new Error("it has no 'instructions'");
  const script = join(folder, 'task.sh');
  writeFileSync(script, brief.instructions);
  let output: Buffer = Buffer.alloc(0);
  let errors: Buffer = Buffer.alloc(0);
  return {
    command: ['/bin/sh', script],
    onOutput(bytes, stream): void {
      if (stream === 'stdout') output = keepLast(output, bytes, LIMITS.resultTextBytes);
      else errors = keepLast(errors, bytes, COMPLAINT_BYTES);
    },
    resultText: () => tailText(output, LIMITS.resultTextBytes),
    complaint: () => tailText(errors, COMPLAINT_BYTES).trim(),
  };
};
