import { Context } from '@temporalio/activity';
import { StepError } from '../../src/contract/workflow/errors.js';
import { assembleBrief } from '../../src/features/execution/brief.js';
import type { Services } from '../../src/features/services.js';

/** Each try outlasts a restart of the store, which the default policy's three seconds would not. */
const STORE_TIMEOUT_MS = 15_000;

export function createAssembleBrief(services: Services): (taskId: string) => Promise<string> {
  return async (taskId) => {
    const context = Context.current();
    const deadline = Date.now() + (context.info.isLocal ? 0 : STORE_TIMEOUT_MS);
    for (;;) {
      try {
        return await assembleBrief(services, taskId);
      } catch (error) {
        const storeIsDown = error instanceof StepError && error.type === 'StoreUnavailableError';
        if (!storeIsDown || Date.now() >= deadline) throw error;
      }
      await context.sleep(1000);
    }
  };
}
