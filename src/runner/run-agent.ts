import { join } from 'node:path';
import type { Ending } from '../contract/progress.js';
import { truncate } from '../contract/text.js';
import type { Agent } from './agent.js';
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
import { Keeper } from './workspace/keeper.js';
import { SavedWork } from './workspace/saved-work.js';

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

/** Sets up the workspace, runs the agent and saves its work. `onEnding` hears of an ending that the saving cannot change. */
export async function runAgent(run: Run, onEnding: (ending: Ending) => void): Promise<Outcome> {
  const { environment, plan, terminated, deadline } = run;
  const stop = AbortSignal.any([terminated, deadline.signal]);
  const adapter = environment.settings.type === 'shell' ? undefined : requireCli(run);
  const work = new SavedWork(run);
  const people = new People(run);
  const helpers = new Helpers(run, people);
  // A worktree in which no agent has run holds nothing of its own.
  const abandon = async (error: unknown): Promise<never> => {
    await work.repository?.close(run.savingEnds).catch(() => undefined);
    throw error;
  };
  const setUp = async (): Promise<Agent> => {
    await furnishHome(run, stop);
    await work.open(stop);
    const folder = work.repository?.path;
    const ready = adapter ? await cliAgent(run, adapter, { people }, folder, stop) : shellAgent(run, folder);
    stop.throwIfAborted();
    return ready;
  };
  const agent = await setUp().catch(abandon);

  const gone = new AbortController();
  const keeper = new Keeper(run, work, agent.transcript);
  const limits = new Limits(run, () => people.isWaiting || helpers.isBusy || agent.verdict !== undefined);
  const oomKillsBefore = countOomKills();
  keeper.start(gone.signal);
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
    .catch(abandon);
  const wasStopped = exit.stopped && verdictAtStop === false;
  const conclusion = agent.conclude();
  await helpers.settled();

  const ranOutOfMemory = environment.ownsCgroup && countOomKills() > oomKillsBefore;
  const stopEnding: Ending | undefined = deadline.signal.aborted ? { reason: 'timeout' } : undefined;
  let ending =
    limits.ending ??
    (wasStopped
      ? stopEnding
      : judge({ ...exit, ...conclusion, verdict: agent.verdict, owesVerdict: !!adapter, ranOutOfMemory }));
  const failWith = (reason: Ending['reason'], error: string | undefined): void => {
    if (error && ending?.reason === 'agent_done') ending = { ...ending, reason, error };
  };
  ending &&= { ...ending, finishedAt: exit.finishedAt };
  if (!helpers.finish && !helpers.willWake) failWith('output_policy', missingOutputs(plan.options));
  if (ending && !work.repository) onEnding(ending);

  const fault = await keeper.finish({ push: ending !== undefined });
  if (fault) run.events.notice(fault);
  failWith('workspace_failed', fault);
  const metadata = metadataOf(run, helpers, people);
  return { ending, metadata, resultText: conclusion.text || (helpers.finish?.message ?? '') };
}
