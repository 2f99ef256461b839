import { endingForExitCode } from '../../contract/runner/exits.js';
import type { Ending } from '../../contract/workflow/progress.js';
import type { Agent } from './agent.js';

const SIGKILL_EXIT_CODE = 137;

interface AgentExit {
  exitCode: number;
  errorOutput: string;
  ranOutOfMemory: boolean;
}

/** The ending of an agent that was not stopped by a signal, the deadline or the watchdog. */
export function endingForAgent(agent: Agent, { exitCode, errorOutput, ranOutOfMemory }: AgentExit): Ending {
  const { result } = agent;
  if (result?.failure) return { reason: result.failure.reason, error: result.failure.message, exitCode: exitCode || 1 };
  if (result) return { reason: 'agent_done', exitCode: 0 };
  if (ranOutOfMemory && exitCode === SIGKILL_EXIT_CODE) return { reason: 'oom_killed', exitCode };
  const ending = endingForExitCode(exitCode);
  // Unlike a script, a CLI has failed if it exits without a result, even with code 0.
  const error = ending.error ?? (agent.converse && 'The agent exited without giving a result.');
  if (!error) return ending;
  const memory = ranOutOfMemory ? ' One of its processes had run out of memory.' : '';
  return {
    reason: 'agent_failed',
    exitCode,
    error: `${error}${memory}${errorOutput && ` Its last error output: ${errorOutput}`}`,
  };
}
