import type { Writable } from 'node:stream';
import { describeError } from '../lib/errors.js';
import type { ProcessId } from '../lib/processes.js';
import { after } from '../lib/timing.js';
import { runAgentProcess, type AgentExit } from './agent-process.js';
import type { Agent } from './agent.js';
import { describeLeftovers, findLeftovers } from './leftovers.js';
import type { Limits } from './limits.js';
import { AttemptFailure, type Run } from './run.js';

/** How long a CLI may take to exit once it has given its result. */
const LINGER_MS = 5000;
const FAILED_LINGER_MS = 1000;

/** Runs the agent until it ends, is stopped or passes a limit. */
export async function execute(
  run: Run,
  agent: Agent,
  { env, limits }: { env: NodeJS.ProcessEnv; limits: Limits },
  stop: AbortSignal,
): Promise<AgentExit> {
  const { environment, events, masker } = run;
  const lingers = new AbortController();
  let root: ProcessId | undefined;
  limits.excuse(() => agent.isPaused === true);
  const converse = async (input: Writable): Promise<void> => {
    await agent.converse?.(input);
    limits.close();
    // Before its input ends, since a CLI kills some of them as it exits.
    const leftovers = root && !agent.verdict?.failure ? await findLeftovers(root, environment.mark) : [];
    if (leftovers.length > 0) events.warn(describeLeftovers(leftovers.map((line) => masker.text(line))));
    input.end();
    after(agent.verdict?.failure ? FAILED_LINGER_MS : LINGER_MS, () => lingers.abort());
  };
  return runAgentProcess({
    command: agent.command,
    cwd: agent.cwd,
    env: { ...agent.env, ...env },
    mark: environment.mark,
    graceMs: environment.settings.stop_grace_seconds * 1000,
    stop: AbortSignal.any([stop, limits.exceeded.signal, lingers.signal]),
    interrupt: agent.interrupt?.bind(agent),
    onStart: (started) => void (root = started),
    onInput: agent.converse && ((input) => void converse(input)),
    onOutput(bytes, stream): void {
      limits.sawActivity();
      agent.onOutput(bytes, stream);
    },
  }).catch((error: unknown) => {
    throw new AttemptFailure('launch_failed', `The agent cannot start: ${describeError(error)}`);
  });
}
