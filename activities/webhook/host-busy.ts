import { ApplicationFailure } from '@temporalio/activity';
import { NoTurn } from '../../src/platform/http/host-limits.js';

/** A post that must wait for its turn is retried by Temporal, and is no cause for a warning. */
export function retryIfNoTurn(error: unknown): never {
  if (!(error instanceof NoTurn)) throw error;
  throw ApplicationFailure.create({ type: 'NoTurnError', message: error.message, category: 'BENIGN' });
}
