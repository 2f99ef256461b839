import { Context } from '@temporalio/activity';
import type { RunOrigin } from '../../src/contract/workflow/progress.js';
import { admitTask, type Admission, type AdmitDeps } from '../../src/features/submission/admit.js';
import { hasSearchAttributes } from '../../src/platform/temporal/calls.js';
import { callerTraceContext } from '../trace-header.js';
import { currentRun } from './current-run.js';

/** What a workflow of an earlier release, which passes no origin, means. */
const FIRST_RUN: RunOrigin = { isRepeat: false, pastAttempts: 0 };

export function createAdmitTask(deps: AdmitDeps): (request: unknown, origin?: RunOrigin) => Promise<Admission> {
  return async (request, origin = FIRST_RUN) => {
    const { isLocal } = Context.current().info;
    const useSearchAttributes = await hasSearchAttributes(deps.temporal);
    const run = { ...currentRun(), traceContext: callerTraceContext() };
    return admitTask(deps, request, run, { ...origin, useSearchAttributes, isLocal });
  };
}
