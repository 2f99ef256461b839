import { cancellationSignal } from '@temporalio/activity';
import { cleanUpTask } from '../../src/features/execution/stop.js';
import type { WorkerServices } from '../../src/features/services.js';

export function createCleanUp(services: WorkerServices): (taskId: string) => Promise<void> {
  return (taskId) => cleanUpTask(services, taskId, cancellationSignal());
}
