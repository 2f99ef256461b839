import { join } from 'node:path';
import type { Writable } from 'node:stream';
import type { Ending } from '../../contract/workflow/progress.js';
import { describeError } from '../../lib/errors.js';
import { after } from '../../lib/timing.js';
import type { Attempt } from '../attempt/attempt.js';
import { AttemptFailure } from '../attempt/failure.js';
import { endingForStop } from '../attempt/outcome.js';
import type { HelperCommands } from '../helper-commands/helper-commands.js';
import { countOomKills } from '../processes/oom-kills.js';
import { describeOrphans, findOrphans } from '../processes/orphans.js';
import { runProcess, type ProcessExit } from '../processes/run-process.js';
import type { Verifier } from '../scripts/verifier.js';
import type { Agent } from './agent.js';
import { endingForAgent } from './ending.js';
import type { HumanInput } from './human-input.js';
import { Watchdog } from './watchdog.js';

/** How long a CLI may take to exit once it has given its result. */
const EXIT_TIMEOUT_MS = 5000;
const EXIT_TIMEOUT_AFTER_FAILURE_MS = 1000;

/** The parts of the runner that an agent interacts with, and may have to wait for. */
export interface AgentSupport {
  humanInput: HumanInput;
  helpers: HelperCommands;
  verifier: Verifier | undefined;
}

function runAgentProcess(
  { environment, events, masker }: Attempt,
  agent: Agent,
  { env, watchdog }: { env: NodeJS.ProcessEnv; watchdog: Watchdog },
  stop: AbortSignal,
): Promise<ProcessExit> {
  const exitTimeout = new AbortController();
  const converse = async (input: Writable): Promise<void> => {
    await agent.converse?.(input);
    watchdog.close();
    // Find orphans before closing the CLI's input, because a CLI kills some of them as it exits.
    const orphans = agent.process && !agent.result?.failure ? await findOrphans(agent.process, environment.mark) : [];
    if (orphans.length > 0) events.warn(describeOrphans(orphans.map((line) => masker.text(line))));
    input.end();
    after(agent.result?.failure ? EXIT_TIMEOUT_AFTER_FAILURE_MS : EXIT_TIMEOUT_MS, () => exitTimeout.abort());
  };
  return runProcess({
    command: agent.command,
    cwd: agent.cwd,
    env: { ...agent.env, ...env },
    mark: environment.mark,
    graceMs: environment.settings.stop_grace_seconds * 1000,
    stop: AbortSignal.any([stop, watchdog.exceeded.signal, exitTimeout.signal]),
    interrupt: agent.interrupt?.bind(agent),
    onStart: (started) => void (agent.process = started),
    onInput: agent.converse && ((input) => void converse(input)),
    onOutput(bytes, stream): void {
      watchdog.recordActivity();
      agent.onOutput(bytes, stream);
    },
  }).catch((error: unknown) => {
    throw new AttemptFailure('launch_failed', `The agent cannot start: ${describeError(error)}`);
  });
}

/** Runs the agent within its limits until all its processes are gone. Returns how it ended, and its result text. */
export async function runAgent(
  attempt: Attempt,
  agent: Agent,
  { humanInput, helpers, verifier }: AgentSupport,
  stop: AbortSignal,
): Promise<{ ending: Ending | undefined; text: string }> {
  const { environment, folder } = attempt;
  const hasResult = (): boolean => agent.result !== undefined;
  const watchdog = new Watchdog(
    attempt,
    () => humanInput.isWaiting || helpers.isBusy || verifier?.isRunning || agent.isPaused || hasResult(),
  );
  // Killing the agent's processes also kills a running verification, which must not count as a failed round.
  watchdog.exceeded.signal.addEventListener('abort', () => verifier?.interrupt());
  // A result that a CLI gives after the stop only describes being stopped, so it must not decide the ending.
  let stoppedBeforeResult = false;
  stop.addEventListener('abort', () => (stoppedBeforeResult = !hasResult()));
  const oomKillsBefore = countOomKills();

  const exited = new AbortController();
  const env = {
    ...environment.agentEnv,
    PATH: helpers.install(exited.signal),
    LONGHAUL_BRIEF: join(folder, 'brief.json'),
  };
  const { exitCode, stopped } = await runAgentProcess(attempt, agent, { env, watchdog }, stop).finally(() => {
    exited.abort();
    watchdog.close();
    humanInput.close();
  });
  // A verification is still running only if the CLI died during it, and then no agent could act on the feedback.
  if (verifier?.isRunning) verifier.interrupt();
  const { text, errorOutput } = agent.collectOutput();
  await helpers.waitForUploads();

  if (watchdog.ending) return { ending: watchdog.ending, text };
  if (stopped && stoppedBeforeResult) return { ending: endingForStop(attempt), text };
  const ranOutOfMemory = environment.ownsCgroup && countOomKills() > oomKillsBefore;
  return { ending: endingForAgent(agent, { exitCode, errorOutput, ranOutOfMemory }), text };
}
