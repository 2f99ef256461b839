import { ApplicationFailure } from '@temporalio/activity';
import { StepError } from '../../src/contract/workflow/errors.js';
import { advanceTrigger, type TriggerState } from '../../src/features/triggers/advance.js';
import type { CheckDeps } from '../../src/features/triggers/checks.js';
import { beginScheduledRun } from '../../src/features/triggers/schedules.js';

export interface TriggerActivities {
  advanceTrigger: (triggerId: string) => Promise<TriggerState>;
  beginScheduledRun: (scheduleId: string, workflowId: string) => Promise<string | null>;
}

/** A request that is sealed under an unknown key is retried, since an operator can still add that key. */
function retryIfUnreadable(error: unknown): never {
  throw error instanceof StepError ? ApplicationFailure.retryable(error.message, error.type) : error;
}

export function createTriggerActivities(deps: CheckDeps): TriggerActivities {
  return {
    advanceTrigger: (triggerId) => advanceTrigger(deps, triggerId).catch(retryIfUnreadable),
    beginScheduledRun: (scheduleId, workflowId) =>
      beginScheduledRun(deps, scheduleId, workflowId).catch(retryIfUnreadable),
  };
}
