import type { AgentOptions } from '../contract/api/agent-options.js';
import { endingForExitCode } from '../contract/runner/exits.js';
import type { Ending } from '../contract/workflow/progress.js';
import type { AgentConclusion, Verdict } from './agent.js';

const KILLED = 137;

export interface Evidence extends AgentConclusion {
  exitCode: number;
  verdict?: Verdict;
  /** Whether it was to give a result before it exits, as a CLI is. */
  owesVerdict: boolean;
  ranOutOfMemory: boolean;
}

/** The ending of an agent that nothing stopped. */
export function judge({ exitCode, verdict, owesVerdict, complaint, ranOutOfMemory }: Evidence): Ending {
  if (verdict?.failure)
    return { reason: verdict.failure.reason, error: verdict.failure.message, exitCode: exitCode || 1 };
  if (verdict) return { reason: 'agent_done', exitCode: 0 };
  if (ranOutOfMemory && exitCode === KILLED) return { reason: 'oom_killed', exitCode };
  const ending = endingForExitCode(exitCode);
  const error = ending.error ?? (owesVerdict ? 'The agent exited without giving a result.' : undefined);
  if (!error) return ending;
  const memory = ranOutOfMemory ? ' One of its processes had run out of memory.' : '';
  return {
    reason: 'agent_failed',
    exitCode,
    error: `${error}${memory}${complaint && ` Its last error output: ${complaint}`}`,
  };
}

/** Why an agent that never called `finish` has failed, if it has. */
export function missingOutputs({ output_policy: policy, output_names = [] }: AgentOptions): string | undefined {
  if (policy !== 'at_least_one' && policy !== 'named') return undefined;
  const wanted = policy === 'named' ? `the outputs ${output_names.join(', ')}` : 'at least one file';
  return `The agent ended without a \`finish\` that was accepted, and the task needs ${wanted}.`;
}
