import type { CommandOutcome } from '../../contract/runner/events.js';
import { truncate } from '../../lib/text.js';
import { operationIn } from '../repository/operation.js';
import { AttemptFailure, type Run } from '../run.js';
import type { Workspace } from '../workspace/workspace.js';
import { openCache, type Cache } from './cache.js';
import { describeFailure, runScript } from './run-script.js';

async function withCache(
  run: Run,
  cache: Cache | undefined,
  setUp: () => Promise<CommandOutcome>,
): Promise<CommandOutcome> {
  if (await cache?.restore()) {
    const outcome = await setUp();
    if (outcome.passed) return outcome;
    // Some tools write their own folder's path into their files, and so cannot be moved.
    run.events.warn('The set-up failed with its cache, so it runs again without.');
    cache?.clear();
  }
  const outcome = await setUp();
  // In a resumed session, the agent may have changed what the set-up runs, and other tasks must not get the result.
  if (outcome.passed && !run.plan.checkpoint.has_workspace) await cache?.save();
  return outcome;
}

function onFailure(run: Run, workspace: Workspace, outcome: CommandOutcome): void {
  const failure = `The set-up command ${describeFailure(outcome)}`;
  const operation = workspace.repository && operationIn(workspace.repository.place.gitFolder);
  if (!run.plan.checkpoint.has_workspace) throw new AttemptFailure('setup_failed', failure);
  if (!operation)
    throw new AttemptFailure(
      'setup_failed',
      `${failure} If the session's own changes are the cause, resume it with \`setup: "true"\`.`,
    );
  // Only the agent can resolve a conflict in, say, the lock file.
  run.events.warn(`The agent starts without its set-up, because git has ${operation.name} in progress. ${failure}`);
  workspace.news.push(`${failure}\nOnce git has nothing in progress, run it yourself:\n${outcome.command}`);
}

/** Runs the task's `setup`, if it has one, between restoring and saving its cache. */
export async function runSetup(run: Run, workspace: Workspace, stop: AbortSignal): Promise<void> {
  const { setup } = run.plan.options;
  if (!setup) return;
  const setUp = async (): Promise<CommandOutcome> => {
    run.events.notice(`Setting up: ${truncate(setup, 1000)}`);
    const outcome = await runScript(run, setup, workspace.workingFolder, stop);
    run.events.emit({ type: 'setup', ...outcome });
    return outcome;
  };
  const cache = await openCache(run, workspace, stop);
  await workspace.repeatable(async () => {
    const outcome = await withCache(run, cache, setUp);
    if (!outcome.passed) onFailure(run, workspace, outcome);
  }, stop);
}
