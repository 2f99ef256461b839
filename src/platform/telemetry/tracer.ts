// OpenTelemetry's SDK, used to send spans that have already ended and whose ids are already known.
// Import this file only for its types, or dynamically, so that the SDK is not loaded while tracing is off.
import {
  createTraceState,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type Context,
  type Span,
  type SpanOptions,
} from '@opentelemetry/api';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, type ReadableSpan, type SpanExporter } from '@opentelemetry/sdk-trace-base';
import { describeError } from '../../lib/errors.js';
import { formatTraceparent, spanIdentityOf, type TraceContext } from '../../lib/trace-context.js';
import type { TracingSettings } from './tracing-settings.js';

/** The SDK's own default for a batch. */
const MAX_SPANS_PER_REQUEST = 512;

export interface SpanTree {
  name: string;
  spanId: string;
  start: Date;
  end: Date;
  attributes: Attributes;
  /** Marks the span as failed. */
  error?: string;
  children: SpanTree[];
}

export interface TraceOrigin {
  traceId: string;
  /** The span that the trace continues, which has the same `traceId`. */
  caller: TraceContext | undefined;
}

export interface Trace extends TraceOrigin {
  root: SpanTree;
}

function contextOf(caller: TraceContext | undefined): Context {
  if (!caller) return ROOT_CONTEXT;
  const traceState = caller.tracestate ? createTraceState(caller.tracestate) : undefined;
  return trace.setSpanContext(ROOT_CONTEXT, { ...spanIdentityOf(caller), traceState, isRemote: true });
}

export class Tracer {
  private readonly provider: BasicTracerProvider;
  /** The SDK takes ids only from a generator, so they are put here just before a span starts. */
  private nextIds = { traceId: '', spanId: '' };
  private readonly ended: ReadableSpan[] = [];

  constructor(private readonly exporter: SpanExporter) {
    const nothing = async (): Promise<void> => undefined;
    this.provider = new BasicTracerProvider({
      resource: defaultResource()
        .merge(resourceFromAttributes({ 'service.name': 'longhaul' }))
        .merge(detectResources({ detectors: [envDetector] })),
      idGenerator: { generateTraceId: () => this.nextIds.traceId, generateSpanId: () => this.nextIds.spanId },
      spanProcessors: [
        { onStart: () => undefined, onEnd: (span) => this.ended.push(span), forceFlush: nothing, shutdown: nothing },
      ],
    });
  }

  /**
   * The context of a span that will be exported later. Each standard sampler decides by the trace's id and the caller's
   * flag alone, so its decision now is the one at the export.
   */
  contextFor({ traceId, caller }: TraceOrigin, spanId: string): TraceContext {
    const unfinished = this.start('', { traceId, spanId }, {}, contextOf(caller));
    return { ...caller, traceparent: formatTraceparent(unfinished.spanContext()) };
  }

  /** Sends the sampled traces. OTLP forbids sending rejected spans again; after any other failure, this throws. */
  async export(traces: Trace[]): Promise<{ rejectedSpans: number }> {
    for (const { traceId, caller, root } of traces) this.record(traceId, root, SpanKind.CONSUMER, contextOf(caller));
    const spans = this.ended.splice(0);
    let rejectedSpans = 0;
    while (spans.length > 0) {
      const batch = spans.splice(0, MAX_SPANS_PER_REQUEST);
      if ((await this.send(batch)) === 'rejected') rejectedSpans += batch.length;
    }
    return { rejectedSpans };
  }

  private start(name: string, ids: Tracer['nextIds'], options: SpanOptions, parent: Context): Span {
    this.nextIds = ids;
    return this.provider.getTracer('longhaul').startSpan(name, options, parent);
  }

  private record(traceId: string, tree: SpanTree, kind: SpanKind, parent: Context): void {
    const { name, spanId, start, end, attributes, error, children } = tree;
    const span = this.start(name, { traceId, spanId }, { kind, attributes, startTime: start }, parent);
    if (error) span.setStatus({ code: SpanStatusCode.ERROR, message: error });
    span.end(end);
    for (const child of children) this.record(traceId, child, SpanKind.INTERNAL, trace.setSpan(parent, span));
  }

  private async send(spans: ReadableSpan[]): Promise<'taken' | 'rejected'> {
    const { error } = await new Promise<{ error?: Error & { code?: unknown } }>((resolve) =>
      this.exporter.export(spans, resolve),
    );
    if (!error) return 'taken';
    if (error.code === 400) return 'rejected';
    const cause = typeof error.code === 'number' ? `HTTP ${error.code}` : describeError(error);
    throw new Error(
      `The collector did not take the spans (${cause}); check OTEL_EXPORTER_OTLP_ENDPOINT and its headers.`,
    );
  }
}

export async function openTracer({ protocol }: TracingSettings): Promise<Tracer> {
  const { OTLPTraceExporter } = await (protocol === 'http/json'
    ? import('@opentelemetry/exporter-trace-otlp-http')
    : import('@opentelemetry/exporter-trace-otlp-proto'));
  return new Tracer(new OTLPTraceExporter());
}
