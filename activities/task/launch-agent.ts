import { ApplicationFailure, Context } from '@temporalio/activity';
import type { LaunchDelay, LaunchRequest } from '../../src/contract/workflow/progress.js';
import type { Deps } from '../../src/features/deps.js';
import { launchAgent, type LaunchDeps } from '../../src/features/execution/launch.js';
import { cancelIfUnwanted } from '../../src/features/triggers/cancel-wakes.js';

/** Each local launch occupies one of the worker's 40 workflow task slots. This keeps a slow cluster from filling them. */
const MAX_LOCAL_LAUNCHES = 10;

export function createLaunchAgent(
  deps: LaunchDeps & Deps<'temporal'>,
): (request: LaunchRequest) => Promise<LaunchDelay | undefined> {
  let localLaunches = 0;
  return async (request) => {
    const weight = Number(Context.current().info.isLocal);
    if (localLaunches + weight > MAX_LOCAL_LAUNCHES) {
      const message = 'This worker has many launches under way, so this one goes through the task queue.';
      throw ApplicationFailure.create({ message, type: 'WorkerBusy', category: 'BENIGN' });
    }
    localLaunches += weight;
    try {
      if (await cancelIfUnwanted(deps, request.taskId)) return undefined;
      return await launchAgent(deps, request);
    } finally {
      localLaunches -= weight;
    }
  };
}
