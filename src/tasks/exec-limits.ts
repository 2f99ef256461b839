import { carrierOf } from '../contract/agent-variables.js';
import { LIMITS } from '../contract/limits.js';
import type { TaskProgram } from '../contract/task-spec.js';
import { byteLength } from '../contract/text.js';

/** What the kernel would refuse when the program starts. */
export function execFaults({ command = [], env }: TaskProgram): string[] {
  const sizes = Object.entries(env).map(([name, value]) => ({
    name,
    bytes: byteLength(`${carrierOf(name)}=${value}`),
  }));
  const faults = sizes
    .filter(({ bytes }) => bytes > LIMITS.execStringBytes)
    .map(({ name }) => `env.${name}: must be under 128 KiB with its name, the limit of Linux`);
  const total = sizes.reduce((sum, { bytes }) => sum + bytes, byteLength(command.join(' ')));
  if (total > LIMITS.execTotalBytes)
    faults.push("env: must be at most 512 KiB together with 'command' and the secrets");
  return faults;
}
