import { join } from 'node:path';
import type { Ending } from '../contract/workflow/progress.js';
import type { Agent } from './agent.js';
import type { Verifier } from './checks/verifier.js';
import { execute } from './execute.js';
import type { Helpers } from './helpers/helpers.js';
import { judge } from './judge.js';
import { Limits } from './limits.js';
import { countOomKills } from './memory.js';
import type { People } from './people.js';
import type { Run } from './run.js';

/** What an agent may be waiting for. */
export interface Companions {
  people: People;
  helpers: Helpers;
  verifier: Verifier | undefined;
}

/** The ending of a run that was stopped. It has none when the runner was told to stop: only the workflow knows why. */
export function endingForStop({ deadline }: Run): Ending | undefined {
  return deadline.signal.aborted ? { reason: 'timeout' } : undefined;
}

/** Runs the agent within its limits until its processes are gone, and returns how it ended and its last words. */
export async function watchAgent(
  run: Run,
  agent: Agent,
  { people, helpers, verifier }: Companions,
  stop: AbortSignal,
): Promise<{ ending: Ending | undefined; text: string }> {
  const { environment, folder } = run;
  const gone = new AbortController();
  const limits = new Limits(
    run,
    () => people.isWaiting || helpers.isBusy || verifier?.isRunning === true || agent.verdict !== undefined,
  );
  // Ending the agent's processes ends a check among them too, which must not count as a failed round.
  limits.exceeded.signal.addEventListener('abort', () => verifier?.interrupt());
  const oomKillsBefore = countOomKills();
  let verdictAtStop: boolean | undefined;
  // What a CLI says of being stopped is no verdict on its work.
  stop.addEventListener('abort', () => (verdictAtStop = agent.verdict !== undefined));
  const env = {
    ...environment.agentEnv,
    PATH: helpers.install(gone.signal),
    LONGHAUL_BRIEF: join(folder, 'brief.json'),
  };
  const exit = await execute(run, agent, { env, limits }, stop).finally(() => {
    gone.abort();
    limits.close();
    people.close();
  });
  // A CLI that has died leaves nobody to hear of a round that is still running.
  if (verifier?.isRunning) verifier.interrupt();
  const conclusion = agent.conclude();
  await helpers.settled();

  const { text } = conclusion;
  if (limits.ending) return { ending: limits.ending, text };
  if (exit.stopped && verdictAtStop === false) return { ending: endingForStop(run), text };
  const ranOutOfMemory = environment.ownsCgroup && countOomKills() > oomKillsBefore;
  const owesVerdict = agent.converse !== undefined;
  return { ending: judge({ ...exit, ...conclusion, verdict: agent.verdict, owesVerdict, ranOutOfMemory }), text };
}
