import { Context } from '@temporalio/activity';
import { StepError } from '../src/contract/errors.js';
import { isStorable } from '../src/contract/text.js';
import { admitTask, type Admission } from '../src/tasks/intake/admit.js';
import type { Services } from '../src/tasks/services.js';
import { hasSearchAttributes } from '../src/temporal/calls.js';

export function createAdmitTask(services: Services): (request: unknown) => Promise<Admission> {
  let registered: Promise<boolean> | undefined;
  const ask = (): Promise<boolean> =>
    (registered ??= hasSearchAttributes(services.temporal).catch(() => {
      registered = undefined;
      return false;
    }));
  return async (request) => {
    const { workflowId = '', runId = '' } = Context.current().info.workflowExecution ?? {};
    // Without this, the database would refuse the record at each try, for ever.
    if (!isStorable(workflowId)) throw new StepError('InvalidTaskError', 'The workflow id must not hold a NUL.');
    return admitTask(services, request, { workflowId, runId }, await ask());
  };
}
