import { join } from 'node:path';
import { describeError } from '../contract/errors.js';
import type { Ending } from '../contract/progress.js';
import { truncate } from '../contract/text.js';
import { runSetup } from './checks/setup.js';
import { Verifier } from './checks/verifier.js';
import { cliAgent, requireCli } from './cli-agent.js';
import { execute } from './execute.js';
import { Helpers } from './helpers/helpers.js';
import { furnishHome } from './home.js';
import { judge, missingOutputs } from './judge.js';
import { Limits } from './limits.js';
import { countOomKills } from './memory.js';
import { People } from './people.js';
import type { Run } from './run.js';
import { shellAgent } from './shell-agent.js';
import { writeSkills } from './skills.js';
import { Checkpointer } from './workspace/checkpointer.js';
import { Delivery } from './workspace/delivery.js';
import { Workspace } from './workspace/workspace.js';

const MOST_DENIALS_TOLD = 20;

export interface Outcome {
  /** Absent when the runner was told to stop: only the workflow knows why. */
  ending?: Ending;
  resultText?: string;
  metadata?: Record<string, unknown>;
}

function metadataOf({ masker }: Run, { finish }: Helpers, { denied }: People): Outcome['metadata'] {
  const denials = [...new Set(denied)]
    .slice(0, MOST_DENIALS_TOLD)
    .map((what) => truncate(masker.text(what).replace(/^Allow /, ''), 500));
  if (!finish && denials.length === 0) return undefined;
  return {
    ...finish,
    ...(denials.length > 0 && { denied_tools: denials }),
  };
}

/** Makes the workspace, and runs `setup` in it. */
async function prepare(run: Run, workspace: Workspace, stop: AbortSignal): Promise<void> {
  await furnishHome(run, stop);
  writeSkills(run);
  await workspace.open(stop);
  await runSetup(run, workspace, stop);
}

/** Sets up the workspace, runs the agent, checks its work and saves it. `onEnding` hears of an ending that the saving cannot change. */
export async function runAgent(run: Run, onEnding: (ending: Ending) => void): Promise<Outcome> {
  const { environment, plan, terminated, deadline } = run;
  const stop = AbortSignal.any([terminated, deadline.signal]);
  const adapter = environment.settings.type === 'shell' ? undefined : requireCli(run);
  const workspace = new Workspace(run);
  const people = new People(run);
  const helpers = new Helpers(run, people);
  const verifier = plan.options.verify && new Verifier(run, workspace, plan.options.verify);
  const gone = new AbortController();
  const abandon = (error: unknown): never => {
    workspace.repository?.discard();
    throw error;
  };
  const review = verifier && (() => verifier.review(AbortSignal.any([stop, gone.signal, limits.exceeded.signal])));
  const agent = await prepare(run, workspace, stop)
    .then(async () => {
      const folder = workspace.workingFolder;
      const ready = adapter
        ? await cliAgent({ ...run, news: workspace.news }, adapter, { people, review }, folder, stop)
        : shellAgent(run, folder);
      stop.throwIfAborted();
      return ready;
    })
    .catch(abandon);

  const checkpointer = new Checkpointer(run, workspace, agent.transcript);
  const isExcused = (): boolean =>
    people.isWaiting || helpers.isBusy || verifier?.isRunning === true || agent.verdict !== undefined;
  const limits: Limits = new Limits(run, isExcused);
  const oomKillsBefore = countOomKills();
  const checked = new AbortController();
  checkpointer.start(checked.signal);
  let verdictAtStop: boolean | undefined;
  // What a CLI says of being stopped is no verdict on its work.
  stop.addEventListener('abort', () => (verdictAtStop = agent.verdict !== undefined));
  const env = {
    ...environment.agentEnv,
    PATH: helpers.install(gone.signal),
    LONGHAUL_BRIEF: join(run.folder, 'brief.json'),
  };
  const exit = await execute(run, agent, { env, limits }, stop)
    .finally(() => {
      gone.abort();
      limits.close();
      people.close();
    })
    .catch((error: unknown) => {
      checked.abort();
      return abandon(error);
    });
  const wasStopped = exit.stopped && verdictAtStop === false;
  const conclusion = agent.conclude();
  await helpers.settled();

  const ranOutOfMemory = environment.ownsCgroup && countOomKills() > oomKillsBefore;
  const stopEnding = (): Ending | undefined => (deadline.signal.aborted ? { reason: 'timeout' } : undefined);
  let ending =
    limits.ending ??
    (wasStopped
      ? stopEnding()
      : judge({ ...exit, ...conclusion, verdict: agent.verdict, owesVerdict: !!adapter, ranOutOfMemory }));
  const failWith = (reason: Ending['reason'], error: string | undefined): void => {
    if (error && ending?.reason === 'agent_done') ending = { ...ending, reason, error };
  };
  if (!helpers.finish && !helpers.willWake) failWith('output_policy', missingOutputs(plan.options));
  // A CLI's work is checked between its turns, and a script's once it has ended.
  if (!adapter && ending?.reason === 'agent_done')
    await verifier?.review(stop).catch((error: unknown) => {
      if (stop.aborted) ending = stopEnding();
      else failWith('verification_failed', describeError(error));
    });
  failWith('verification_failed', verifier?.failure);
  checked.abort();
  if (ending && !workspace.repository) onEnding(ending);

  const outcome = { reason: ending?.reason, verifiedTree: verifier?.verifiedTree };
  failWith('workspace_failed', await new Delivery(run, workspace, checkpointer).deliver(outcome));
  const metadata = metadataOf(run, helpers, people);
  return { ending, metadata, resultText: conclusion.text || (helpers.finish?.message ?? '') };
}
