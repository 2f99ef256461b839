import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS, MIB } from '../../contract/api/limits.js';
import type { Attempt } from '../attempt/attempt.js';
import { ERROR_OUTPUT_BYTES, OutputTail } from '../reporting/output-tail.js';
import type { Agent } from './agent.js';

/** Only the start of a script's output becomes events. The log has all of it, and storing it twice is wasteful. */
const MAX_EVENT_OUTPUT_BYTES = MIB;

/** Runs the instructions as a script for `sh`. Its standard output is the result. */
export function createShellAgent({ brief, folder, masker, log, events }: Attempt, cwd: string): Agent {
  const script = join(folder, 'task.sh');
  writeFileSync(script, brief.instructions ?? '');
  events.emit({ type: 'message', role: 'user', text: brief.instructions ?? '' }, { shown: false });
  let remainingBytes = MAX_EVENT_OUTPUT_BYTES;
  const streams = {
    stdout: new OutputTail(masker, LIMITS.resultTextBytes, (bytes) => {
      log.write(bytes);
      if (remainingBytes > 0) events.addText(bytes.subarray(0, remainingBytes), false);
      remainingBytes -= bytes.length;
    }),
    stderr: new OutputTail(masker, ERROR_OUTPUT_BYTES, (bytes) => log.write(bytes)),
  };
  return {
    command: ['/bin/sh', script],
    cwd,
    env: {},
    onOutput: (bytes, stream) => streams[stream].add(bytes),
    collectOutput: () => ({ text: streams.stdout.text(), errorOutput: streams.stderr.text().trim() }),
  };
}
