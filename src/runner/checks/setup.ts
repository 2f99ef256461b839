import { truncate } from '../../contract/text.js';
import { AttemptFailure, type Run } from '../run.js';
import type { Workspace } from '../workspace/workspace.js';
import { openCache } from './cache.js';
import { describeFailure, runScript } from './run-script.js';

/** Runs the task's `setup`, if it has one, between restoring and saving its cache. */
export async function runSetup(run: Run, workspace: Workspace, stop: AbortSignal): Promise<void> {
  const { setup } = run.plan.options;
  if (!setup) return;
  const cache = await openCache(run, workspace, stop);
  await workspace.repeatable(async () => {
    const wasRestored = await cache?.restore();
    run.events.notice(`Setting up: ${truncate(setup, 1000)}`);
    const outcome = await runScript(run, setup, workspace.workingFolder, stop);
    run.events.emit({ type: 'setup', ...outcome });
    if (!outcome.passed) throw new AttemptFailure('setup_failed', `The set-up command ${describeFailure(outcome)}`);
    // In a resumed session, the agent may have changed what the set-up runs, and other tasks must not get the result.
    if (!wasRestored && !run.plan.checkpoint.has_workspace) await cache?.save();
  }, stop);
}
