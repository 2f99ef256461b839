import { Context } from '@temporalio/activity';
import { StepError } from '../src/contract/errors.js';
import { isStorable } from '../src/contract/text.js';
import { admitTask, type Admission } from '../src/tasks/intake/admit.js';
import type { Services } from '../src/tasks/services.js';
import { hasSearchAttributes } from '../src/temporal/calls.js';

export function createAdmitTask(services: Services): (request: unknown) => Promise<Admission> {
  return async (request) => {
    const { workflowExecution, isLocal } = Context.current().info;
    const { workflowId = '', runId = '' } = workflowExecution ?? {};
    // Without this, the database would refuse the record at each try, for ever.
    if (!isStorable(workflowId)) throw new StepError('InvalidTaskError', 'The workflow id must not hold a NUL.');
    const useSearchAttributes = await hasSearchAttributes(services.temporal);
    return admitTask(services, request, { workflowId, runId }, { useSearchAttributes, isLocal });
  };
}
