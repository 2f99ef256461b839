import { Context } from '@temporalio/activity';
import { StepError } from '../../src/contract/workflow/errors.js';
import { admitTask, type Admission, type AdmitDeps } from '../../src/features/submission/admit.js';
import { isStorable } from '../../src/lib/text.js';
import { hasSearchAttributes } from '../../src/platform/temporal/calls.js';
import { callerTraceContext } from '../trace-header.js';

export function createAdmitTask(deps: AdmitDeps): (request: unknown) => Promise<Admission> {
  return async (request) => {
    const { workflowExecution, isLocal } = Context.current().info;
    const { workflowId = '', runId = '' } = workflowExecution ?? {};
    // PostgreSQL cannot store a NUL, so the activity would otherwise be retried for ever.
    if (!isStorable(workflowId)) throw new StepError('InvalidTaskError', 'The workflow id must not hold a NUL.');
    const useSearchAttributes = await hasSearchAttributes(deps.temporal);
    return admitTask(
      deps,
      request,
      { workflowId, runId, traceContext: callerTraceContext() },
      { useSearchAttributes, isLocal },
    );
  };
}
