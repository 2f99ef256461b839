import { ApplicationFailure } from '@temporalio/activity';
import { HostBusyError } from '../../src/platform/http/host-limits.js';

/** Temporal retries a post whose host already has too many in flight. `BENIGN` keeps that out of the warnings. */
export function retryIfHostBusy(error: unknown): never {
  if (!(error instanceof HostBusyError)) throw error;
  throw ApplicationFailure.create({ type: 'NoTurnError', message: error.message, category: 'BENIGN' });
}
