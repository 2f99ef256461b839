import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { describeError } from '../../lib/errors.js';
import { withRetries } from '../api/retry.js';
import type { Attempt, RunnerContext } from './attempt.js';
import { AttemptFailure } from './failure.js';

/** Gets the brief and the plan from the API, waiting through any outage, and stores the brief for the agent. */
export async function checkIn(context: RunnerContext): Promise<Attempt> {
  const { environment, api, log, phases, terminated } = context;
  try {
    const { bytes, brief, plan, times } = await withRetries(
      () => api.fetchBrief(terminated),
      terminated,
      (message) => log.notice(`Cannot get the brief through ${environment.apiUrl} yet (${message}); trying again.`),
    );
    phases.synchronise(plan.server_time, ...times);
    if (typeof brief.instructions !== 'string') throw new Error("it has no 'instructions'");
    const home = environment.agentEnv.HOME || homedir();
    const folder = join(home, '.longhaul');
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'brief.json'), bytes);
    return { ...context, brief, plan, home, folder };
  } catch (error) {
    throw new AttemptFailure('config_error', `The brief cannot be used: ${describeError(error)}`);
  }
}
