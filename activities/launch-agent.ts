import type { LaunchDelay, LaunchOrder } from '../src/contract/progress.js';
import { launchAgent } from '../src/tasks/agents/launch.js';
import type { WorkerServices } from '../src/tasks/services.js';

export function createLaunchAgent(services: WorkerServices): (order: LaunchOrder) => Promise<LaunchDelay | undefined> {
  return (order) => launchAgent(services, order);
}
