// One attempt of a task: check in, prepare the workspace, run the agent, check and deliver its work, and report.
import { requireCli } from './adapters/registry.js';
import type { Agent } from './agent/agent.js';
import { checkWork } from './agent/check-work.js';
import { createCliAgent } from './agent/cli-agent.js';
import { HumanInput } from './agent/human-input.js';
import { KeptAnswers } from './agent/kept-answers.js';
import { offerToPark } from './agent/parking.js';
import { runAgent, type AgentSupport } from './agent/run-agent.js';
import { createShellAgent } from './agent/shell-agent.js';
import { createContext, type Attempt, type RunnerContext } from './attempt/attempt.js';
import { checkIn } from './attempt/check-in.js';
import { Deadline } from './attempt/deadline.js';
import type { RunnerEnvironment } from './attempt/environment.js';
import { endingForError, exitCodeFor, failIfError, type Outcome } from './attempt/outcome.js';
import { Checkpointer } from './checkpoint/checkpointer.js';
import { HelperCommands } from './helper-commands/helper-commands.js';
import { reportOutcome, saveVerdict } from './reporting/report-outcome.js';
import { resultMetadata } from './reporting/result-metadata.js';
import { runSetup } from './scripts/setup.js';
import { Verifier } from './scripts/verifier.js';
import { writeSkills } from './skills.js';
import { Delivery } from './workspace/delivery.js';
import { writeTaskFiles } from './workspace/task-files.js';
import { Workspace } from './workspace/workspace.js';

/** Returns the runner's exit code. */
export async function runAttempt(environment: RunnerEnvironment): Promise<number> {
  const context = createContext(environment);
  const outcome = await doWork(context).catch((error: unknown) => ({ ending: endingForError(context, error) }));
  await reportOutcome(context, outcome);
  return exitCodeFor(outcome);
}

async function doWork(context: RunnerContext): Promise<Outcome> {
  const attempt = await checkIn(context);
  const deadline = new Deadline(attempt);
  const { stop } = deadline;

  const { verify } = attempt.plan.options;
  const workspace = new Workspace(attempt);
  const humanInput = new HumanInput(attempt, new KeptAnswers(attempt, workspace));
  const helpers = new HelperCommands(attempt, humanInput);
  const verifier = verify && new Verifier(attempt, workspace, verify);
  const support = { humanInput, helpers, verifier };
  // If the agent never starts, its copy of the repository holds nothing worth keeping.
  const discardAndRethrow = (error: unknown): never => {
    workspace.repository?.discard();
    throw error;
  };

  const agent = await prepareAgent(attempt, workspace, support, stop).catch(discardAndRethrow);

  const checkpointer = new Checkpointer(attempt, workspace, agent.transcript);
  checkpointer.start();
  humanInput.onWait = (wait) => {
    deadline.waitForPerson(wait.over);
    void offerToPark(attempt, { ...support, agent, workspace, checkpointer }, wait);
  };
  const result = await runAgent(attempt, agent, support, stop).catch(async (error: unknown) => {
    await checkpointer.stop();
    return discardAndRethrow(error);
  });
  const ending = await checkWork(attempt, agent, result.ending, support, stop);
  // Without a repository, the delivery cannot change the ending, so save it now in case the runner is killed.
  if (ending && !workspace.repository) saveVerdict(attempt, ending);
  attempt.phases.enter('upload');
  await checkpointer.stop();

  const delivery = new Delivery(attempt, workspace, checkpointer);
  const deliveryError = await delivery.deliver({ reason: ending?.reason, verifiedTree: verifier?.verifiedTree });
  return {
    ending: failIfError(ending, 'workspace_failed', deliveryError),
    metadata: resultMetadata(helpers.finish, humanInput.denied, attempt.masker),
    resultText: result.text || (helpers.finish?.message ?? ''),
  };
}

/** Fills the workspace, runs `setup` in it, and returns the agent, ready to start. */
async function prepareAgent(
  attempt: Attempt,
  workspace: Workspace,
  { humanInput, verifier }: AgentSupport,
  stop: AbortSignal,
): Promise<Agent> {
  const adapter = attempt.environment.settings.type === 'shell' ? undefined : requireCli(attempt.environment);
  await writeTaskFiles(attempt, stop);
  writeSkills(attempt);
  if (workspace.repository) attempt.phases.enter('clone');
  await workspace.open(stop);
  await runSetup(attempt, workspace, stop);
  attempt.phases.enter('agent');
  const followUps = { humanInput, review: verifier && (() => verifier.review(stop)) };
  const agent = adapter
    ? await createCliAgent(attempt, adapter, workspace, followUps, stop)
    : createShellAgent(attempt, workspace.workingFolder);
  stop.throwIfAborted();
  return agent;
}
