import { cancellationSignal } from '@temporalio/activity';
import { cleanUpTask } from '../src/tasks/agents/stop.js';
import type { WorkerServices } from '../src/tasks/services.js';

export function createCleanUp(services: WorkerServices): (taskId: string) => Promise<void> {
  return (taskId) => cleanUpTask(services, taskId, cancellationSignal());
}
