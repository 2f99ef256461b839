import { cancellationSignal } from '@temporalio/activity';
import type { AttemptRef, Ending } from '../../src/contract/workflow/progress.js';
import { stopAgent } from '../../src/features/execution/stop.js';
import type { WorkerServices } from '../../src/features/services.js';

export function createStopAgent(services: WorkerServices): (ref: AttemptRef) => Promise<Ending | null> {
  return (ref) => stopAgent(services, ref, cancellationSignal());
}
