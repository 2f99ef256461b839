import type { CommandOutcome } from '../../contract/runner/events.js';
import { truncate } from '../../lib/text.js';
import type { Attempt } from '../attempt/attempt.js';
import { AttemptFailure } from '../attempt/failure.js';
import { operationIn } from '../repository/operation.js';
import type { Workspace } from '../workspace/workspace.js';
import { describeFailure, runScript } from './run-script.js';
import { openCache, type Cache } from './setup-cache.js';

async function withCache(
  attempt: Attempt,
  cache: Cache | undefined,
  setUp: () => Promise<CommandOutcome>,
): Promise<CommandOutcome> {
  if (await cache?.restore()) {
    const outcome = await setUp();
    if (outcome.passed) return outcome;
    // Some tools write absolute paths into their files, which then fail when restored elsewhere.
    attempt.events.warn('The set-up failed with its cache, so it runs again without.');
    cache?.clear();
  }
  const outcome = await setUp();
  // A resumed session saves no cache: its agent may have changed what the set-up runs, and other tasks would get the
  // result.
  if (outcome.passed && !attempt.plan.checkpoint.has_workspace) await cache?.save();
  return outcome;
}

function onFailure(attempt: Attempt, workspace: Workspace, outcome: CommandOutcome): void {
  const failure = `The set-up command ${describeFailure(outcome)}`;
  const operation = workspace.repository && operationIn(workspace.repository.place.gitFolder);
  if (!attempt.plan.checkpoint.has_workspace) throw new AttemptFailure('setup_failed', failure);
  if (!operation)
    throw new AttemptFailure(
      'setup_failed',
      `${failure} If the session's own changes are the cause, resume it with \`setup: "true"\`.`,
    );
  // The set-up may have failed on a conflict, such as one in a lock file, which only the agent can resolve.
  attempt.events.warn(`The agent starts without its set-up, because git has ${operation.name} in progress. ${failure}`);
  workspace.agentNotices.push(`${failure}\nOnce git has nothing in progress, run it yourself:\n${outcome.command}`);
}

/** Runs the task's `setup`, if it has one, between restoring and saving its cache. */
export async function runSetup(attempt: Attempt, workspace: Workspace, stop: AbortSignal): Promise<void> {
  const { setup } = attempt.plan.options;
  if (!setup) return;
  attempt.phases.enter('setup');
  const setUp = async (): Promise<CommandOutcome> => {
    attempt.events.notice(`Setting up: ${truncate(setup, 1000)}`);
    const outcome = await runScript(attempt, setup, workspace.workingFolder, stop);
    attempt.events.emit({ type: 'setup', ...outcome });
    return outcome;
  };
  const cache = await openCache(attempt, workspace, stop);
  await workspace.repeatable(async () => {
    const outcome = await withCache(attempt, cache, setUp);
    if (!outcome.passed) onFailure(attempt, workspace, outcome);
  }, stop);
}
