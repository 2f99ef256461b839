import { carrierOf, PREFIX_PROBE_FLAG } from '../../../contract/runner/agent-variables.js';
import { WARM_POD_VARIABLE } from '../../../contract/runner/warm-pods.js';

export const RUNNER_COMMAND = 'longhaul-runner';

/**
 * The command that starts the runner of any release, for a task with these variables. Only the pod can tell which
 * release its image has. A 0.1 runner would not pass a prefixed variable on, so there a shell restores the names first.
 */
export function runnerCommand(names: string[]): string[] {
  // A carrier is the prefixed name under which a variable passes the runner. Only word characters are safe in a script.
  const carried = names.filter((name) => /^\w+$/.test(name) && carrierOf(name) !== name);
  if (carried.length === 0) return [RUNNER_COMMAND];
  // Shortest first, since one variable's carrier may be the name of another.
  const restores = carried
    .toSorted((a, b) => a.length - b.length)
    .map((name) => `command export ${name}="$${carrierOf(name)}"; unset ${carrierOf(name)}`);
  const script = [
    // The image's PATH is searched first. The bare name is for an image that has the runner only on the task's PATH.
    `set -- "$(command -v ${RUNNER_COMMAND} || echo ${RUNNER_COMMAND})"`,
    // Without a token or a pool, a 0.1 runner exits at once.
    `if ! (unset CALLBACK_TOKEN ${WARM_POD_VARIABLE}; exec "$1" ${PREFIX_PROBE_FLAG}); then`,
    ...restores,
    'fi >/dev/null 2>&1',
    'exec "$1"',
  ];
  return ['/bin/sh', '-c', script.join('\n')];
}
