// A caller's trace context reaches a workflow in a header, which only an interceptor can see. Replay ignores headers.
import type { Headers, WorkflowInterceptors } from '@temporalio/workflow';
import { TRACE_HEADER } from '../../src/contract/workflow/names.js';

/** Hands the header on to the activity that stores the task. */
export function passTraceHeader(): WorkflowInterceptors {
  let header: Headers[string] | undefined;
  const withHeader = <Input extends { activityType: string; headers: Headers }>(input: Input): Input =>
    header && input.activityType === 'admitTask'
      ? { ...input, headers: { ...input.headers, [TRACE_HEADER]: header } }
      : input;
  return {
    inbound: [
      {
        execute(input, next): Promise<unknown> {
          header = input.headers[TRACE_HEADER];
          return next(input);
        },
      },
    ],
    outbound: [
      {
        scheduleActivity: (input, next) => next(withHeader(input)),
        scheduleLocalActivity: (input, next) => next(withHeader(input)),
      },
    ],
  };
}
