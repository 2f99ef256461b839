import type { Writable } from 'node:stream';
import { describeError } from '../contract/errors.js';
import { after } from '../system/timing.js';
import { runAgentProcess, type AgentExit } from './agent-process.js';
import type { Agent } from './agent.js';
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
  const { environment } = run;
  const lingers = new AbortController();
  const converse = async (input: Writable): Promise<void> => {
    await agent.converse?.(input);
    input.end();
    limits.close();
    after(agent.verdict?.failure ? FAILED_LINGER_MS : LINGER_MS, () => lingers.abort());
  };
  return runAgentProcess({
    command: agent.command,
    cwd: agent.cwd,
    env: { ...agent.env, ...env },
    mark: environment.mark,
    graceMs: environment.settings.stop_grace_seconds * 1000,
    stop: AbortSignal.any([stop, limits.exceeded.signal, lingers.signal]),
    onInput: agent.converse && ((input) => void converse(input)),
    onOutput(bytes, stream): void {
      limits.sawActivity();
      agent.onOutput(bytes, stream);
    },
  }).catch((error: unknown) => {
    throw new AttemptFailure('launch_failed', `The agent cannot start: ${describeError(error)}`);
  });
}
