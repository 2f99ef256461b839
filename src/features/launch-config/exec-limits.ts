import { LIMITS } from '../../contract/api/limits.js';
import { carrierOf } from '../../contract/runner/agent-variables.js';
import { byteLength } from '../../lib/text.js';
import type { TaskProgram } from '../../platform/db/tables/task-spec.js';

/** Checks the size of a command and its variables against what Linux allows when a program starts. */
export function execIssues({ command = [], env }: TaskProgram): string[] {
  const sizes = Object.entries(env).map(([name, value]) => ({
    name,
    bytes: byteLength(`${carrierOf(name)}=${value}`),
  }));
  const issues = sizes
    .filter(({ bytes }) => bytes > LIMITS.execStringBytes)
    .map(({ name }) => `env.${name}: must be under 128 KiB with its name, the limit of Linux`);
  const total = sizes.reduce((sum, { bytes }) => sum + bytes, byteLength(command.join(' ')));
  if (total > LIMITS.execTotalBytes)
    issues.push("env: must be at most 512 KiB together with 'command' and the secrets");
  return issues;
}
