import { cancellationSignal } from '@temporalio/activity';
import type { AttemptRef, Ending } from '../src/contract/progress.js';
import { stopAgent } from '../src/tasks/agents/stop.js';
import type { WorkerServices } from '../src/tasks/services.js';

export function createStopAgent(services: WorkerServices): (ref: AttemptRef) => Promise<Ending | null> {
  return (ref) => stopAgent(services, ref, cancellationSignal());
}
