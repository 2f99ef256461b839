import type { WorkflowInterceptors } from '@temporalio/workflow';
import { keepCancellationDetails } from './cancellation.js';
import { continueAfterReset } from './reset.js';
import { passTraceHeader } from './trace-header.js';

/** Temporal calls this once for each workflow. */
export function interceptors(): WorkflowInterceptors {
  const all = [passTraceHeader(), continueAfterReset(), keepCancellationDetails()];
  return {
    inbound: all.flatMap(({ inbound }) => inbound ?? []),
    outbound: all.flatMap(({ outbound }) => outbound ?? []),
    internals: all.flatMap(({ internals }) => internals ?? []),
  };
}
