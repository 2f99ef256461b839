// W3C Trace Context. It is read here, and not by OpenTelemetry's packages, because it is passed on even without them.

/** The values of the two headers of these names. */
export interface TraceContext {
  traceparent: string;
  tracestate?: string;
}

export interface SpanIdentity {
  traceId: string;
  spanId: string;
  traceFlags: number;
}

/** A later version may add fields, and is read as far as version 00 goes. */
const TRACEPARENT = /^(?!ff|00.{53}-)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}(-|$)/;
/** The standard asks that at least 512 characters be passed on. */
const TRACESTATE = /^[\t -~]{1,512}$/;
/** `sampled` and `random`. Flags that are unknown must not be passed on. */
const KNOWN_FLAGS = 0b11;

export function formatTraceparent({ traceId, spanId, traceFlags }: SpanIdentity): string {
  return `00-${traceId}-${spanId}-0${traceFlags & KNOWN_FLAGS}`;
}

/** The `traceparent` must be valid. */
export function spanIdentityOf({ traceparent }: TraceContext): SpanIdentity {
  const [, traceId = '', spanId = '', flags = ''] = traceparent.split('-', 4);
  return { traceId, spanId, traceFlags: Number.parseInt(flags, 16) };
}

/** An invalid `traceparent` counts as none, and takes its `tracestate` with it. An invalid `tracestate` is dropped. */
export function readTraceContext(carrier: object): TraceContext | undefined {
  const { traceparent: givenParent, tracestate: givenState } = carrier as Record<string, unknown>;
  const [parent = '', state = ''] = [givenParent, givenState].map((value) =>
    typeof value === 'string' ? value.trim() : '',
  );
  if (!TRACEPARENT.test(parent)) return undefined;
  const traceparent = formatTraceparent(spanIdentityOf({ traceparent: parent }));
  return TRACESTATE.test(state) ? { traceparent, tracestate: state } : { traceparent };
}
