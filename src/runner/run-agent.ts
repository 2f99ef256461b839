import type { Reason } from '../contract/api/statuses.js';
import type { Ending } from '../contract/workflow/progress.js';
import { describeError } from '../lib/errors.js';
import { truncate } from '../lib/text.js';
import type { Agent } from './agent.js';
import { runSetup } from './checks/setup.js';
import { Verifier } from './checks/verifier.js';
import { cliAgent, requireCli } from './cli-agent.js';
import { Helpers } from './helpers/helpers.js';
import { furnishHome } from './home.js';
import { missingOutputs } from './judge.js';
import { People } from './people.js';
import type { Run } from './run.js';
import { shellAgent } from './shell-agent.js';
import { writeSkills } from './skills.js';
import { endingForStop, watchAgent, type Companions } from './watch-agent.js';
import { Checkpointer } from './workspace/checkpointer.js';
import { Delivery } from './workspace/delivery.js';
import { Workspace } from './workspace/workspace.js';

const MAX_DENIALS_TOLD = 20;

export interface Outcome {
  /** Absent when the runner was told to stop: only the workflow knows why. */
  ending?: Ending;
  resultText?: string;
  metadata?: Record<string, unknown>;
}

function metadataOf({ masker }: Run, { finish }: Helpers, { denied }: People): Outcome['metadata'] {
  const denials = [...new Set(denied)]
    .slice(0, MAX_DENIALS_TOLD)
    .map((what) => truncate(masker.text(what).replace(/^Allow /, ''), 500));
  if (!finish && denials.length === 0) return undefined;
  return {
    ...finish,
    ...(denials.length > 0 && { denied_tools: denials }),
  };
}

/** Makes the workspace, runs `setup` in it, and returns the agent, ready to start. */
async function prepare(
  run: Run,
  workspace: Workspace,
  { people, verifier }: Companions,
  stop: AbortSignal,
): Promise<Agent> {
  const adapter = run.environment.settings.type === 'shell' ? undefined : requireCli(run);
  await furnishHome(run, stop);
  writeSkills(run);
  await workspace.open(stop);
  await runSetup(run, workspace, stop);
  const partners = { people, review: verifier && (() => verifier.review(stop)) };
  const agent = adapter
    ? await cliAgent({ ...run, news: workspace.news }, adapter, partners, workspace.workingFolder, stop)
    : shellAgent(run, workspace.workingFolder);
  stop.throwIfAborted();
  return agent;
}

/** Only a success can be taken away: any other ending has its own reason already. */
function unless(ending: Ending | undefined, reason: Reason, error: string | undefined): Ending | undefined {
  return error && ending?.reason === 'agent_done' ? { ...ending, reason, error } : ending;
}

/** Holds an agent's success to the task's output policy and its `verify`. */
async function check(
  run: Run,
  agent: Agent,
  agentsOwn: Ending | undefined,
  { helpers, verifier }: Companions,
  stop: AbortSignal,
): Promise<Ending | undefined> {
  const owesFinish = !helpers.finish && !helpers.willWake;
  const ending = unless(agentsOwn, 'output_policy', owesFinish ? missingOutputs(run.plan.options) : undefined);
  if (!verifier || ending?.reason !== 'agent_done') return ending;
  try {
    // A CLI's work has been checked between its turns.
    if (!agent.converse) await verifier.review(stop);
    return unless(ending, 'verification_failed', verifier.failure);
  } catch (error) {
    return stop.aborted ? endingForStop(run) : unless(ending, 'verification_failed', describeError(error));
  }
}

/** Sets up the workspace, runs the agent, checks its work and delivers it. `onEnding` hears of an ending that the delivery cannot change. */
export async function runAgent(run: Run, onEnding: (ending: Ending) => void): Promise<Outcome> {
  const { verify } = run.plan.options;
  const stop = AbortSignal.any([run.terminated, run.deadline.signal]);
  const workspace = new Workspace(run);
  const people = new People(run);
  const helpers = new Helpers(run, people);
  const verifier = verify && new Verifier(run, workspace, verify);
  const companions = { people, helpers, verifier };
  const abandon = (error: unknown): never => {
    workspace.repository?.discard();
    throw error;
  };

  const agent = await prepare(run, workspace, companions, stop).catch(abandon);
  const checkpointer = new Checkpointer(run, workspace, agent.transcript);
  checkpointer.start();
  const result = await watchAgent(run, agent, companions, stop).catch((error: unknown) =>
    checkpointer.stop().then(() => abandon(error)),
  );
  const ending = await check(run, agent, result.ending, companions, stop);
  if (ending && !workspace.repository) onEnding(ending);

  await checkpointer.stop();
  const delivery = new Delivery(run, workspace, checkpointer);
  const fault = await delivery.deliver({ reason: ending?.reason, verifiedTree: verifier?.verifiedTree });
  return {
    ending: unless(ending, 'workspace_failed', fault),
    metadata: metadataOf(run, helpers, people),
    resultText: result.text || (helpers.finish?.message ?? ''),
  };
}
