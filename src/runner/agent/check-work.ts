import type { AgentOptions } from '../../contract/api/agent-options.js';
import type { Ending } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import type { Attempt } from '../attempt/attempt.js';
import { endingForStop, failIfError } from '../attempt/outcome.js';
import type { Agent } from './agent.js';
import type { AgentSupport } from './run-agent.js';

/** The error for an agent that never called `finish`, if the task requires outputs. */
function missingOutputs({ output_policy: policy, output_names = [] }: AgentOptions): string | undefined {
  if (policy !== 'at_least_one' && policy !== 'named') return undefined;
  const wanted = policy === 'named' ? `the outputs ${output_names.join(', ')}` : 'at least one file';
  return `The agent ended without a \`finish\` that was accepted, and the task needs ${wanted}.`;
}

/** Turns the agent's success into a failure if its work breaks the task's output policy or fails `verify`. */
export async function checkWork(
  attempt: Attempt,
  agent: Agent,
  agentEnding: Ending | undefined,
  { helpers, verifier }: AgentSupport,
  stop: AbortSignal,
): Promise<Ending | undefined> {
  const outputError = helpers.finish || helpers.willWake ? undefined : missingOutputs(attempt.plan.options);
  const ending = failIfError(agentEnding, 'output_policy', outputError);
  if (!verifier || ending?.reason !== 'agent_done') return ending;
  try {
    // A CLI's work has already been verified, after its last turn.
    if (!agent.converse) {
      // The agent has exited, so the time after the round is not its own.
      attempt.phases.enter('verify');
      await verifier.review(stop);
    }
    return failIfError(ending, 'verification_failed', verifier.failure);
  } catch (error) {
    return stop.aborted ? endingForStop(attempt) : failIfError(ending, 'verification_failed', describeError(error));
  }
}
