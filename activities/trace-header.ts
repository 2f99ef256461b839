// An activity's headers are visible only to an interceptor. workflows/interceptors.ts sets this one.
import { Context } from '@temporalio/activity';
import { defaultPayloadConverter, type Payload } from '@temporalio/common';
import type { ActivityInterceptorsFactory } from '@temporalio/worker';
import { TRACE_HEADER } from '../src/contract/workflow/names.js';
import { readTraceContext, type TraceContext } from '../src/lib/trace-context.js';

const headers = new WeakMap<Context, Payload | undefined>();

export const keepTraceHeader: ActivityInterceptorsFactory = (context) => ({
  inbound: {
    execute(input, next): Promise<unknown> {
      headers.set(context, input.headers[TRACE_HEADER]);
      return next(input);
    },
  },
});

/** The trace context of whoever started the running activity's workflow. One that cannot be read counts as none. */
export function callerTraceContext(): TraceContext | undefined {
  const header = headers.get(Context.current());
  try {
    return header && readTraceContext(defaultPayloadConverter.fromPayload(header));
  } catch {
    return undefined;
  }
}
