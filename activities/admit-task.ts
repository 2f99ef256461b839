import { Context } from '@temporalio/activity';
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
    return admitTask(services, request, { workflowId, runId }, await ask());
  };
}
