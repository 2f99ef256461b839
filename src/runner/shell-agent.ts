import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS, MIB } from '../contract/api/limits.js';
import type { Agent } from './agent.js';
import { COMPLAINT_BYTES, OutputTail } from './output-tail.js';
import type { Run } from './run.js';

/** The log has all of it; as events, a script's output would be stored twice. */
const OUTPUT_AS_EVENTS_BYTES = MIB;

/** The instructions are a script for `sh`, and its standard output is the result. */
export function shellAgent({ brief, folder, masker, log, events }: Run, cwd: string): Agent {
  const script = join(folder, 'task.sh');
  writeFileSync(script, brief.instructions ?? '');
  events.emit({ type: 'message', role: 'user', text: brief.instructions ?? '' }, { shown: false });
  let room = OUTPUT_AS_EVENTS_BYTES;
  const streams = {
    stdout: new OutputTail(masker, LIMITS.resultTextBytes, (bytes) => {
      log.write(bytes);
      if (room > 0) events.addText(bytes.subarray(0, room), false);
      room -= bytes.length;
    }),
    stderr: new OutputTail(masker, COMPLAINT_BYTES, (bytes) => log.write(bytes)),
  };
  return {
    command: ['/bin/sh', script],
    cwd,
    env: {},
    onOutput: (bytes, stream) => streams[stream].add(bytes),
    conclude: () => ({ text: streams.stdout.text(), complaint: streams.stderr.text().trim() }),
  };
}
