import { launchAgent, type LaunchOrder } from '../src/tasks/agents/launch.js';
import type { WorkerServices } from '../src/tasks/services.js';

export function createLaunchAgent(services: WorkerServices): (order: LaunchOrder) => Promise<void> {
  return (order) => launchAgent(services, order);
}
