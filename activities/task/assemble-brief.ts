import { Context } from '@temporalio/activity';
import pRetry from 'p-retry';
import { StepError } from '../../src/contract/workflow/errors.js';
import type { Deps } from '../../src/features/deps.js';
import { assembleBrief } from '../../src/features/execution/brief.js';

/** The default retry policy gives up after three seconds, so each try waits this long for a restarting object store. */
const STORE_TIMEOUT_MS = 15_000;

export function createAssembleBrief(deps: Deps<'db' | 'store'>): (taskId: string) => Promise<string> {
  return (taskId) => {
    const { info, cancellationSignal } = Context.current();
    return pRetry(() => assembleBrief(deps, taskId), {
      shouldRetry: ({ error }) => error instanceof StepError && error.type === 'StoreUnavailableError',
      retries: info.isLocal ? 0 : Infinity,
      minTimeout: 1000,
      factor: 1,
      maxRetryTime: STORE_TIMEOUT_MS,
      signal: cancellationSignal,
    });
  };
}
