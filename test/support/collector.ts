import { expect } from 'vitest';
import { eventually } from './eventually.js';
import { startLoopbackServer } from './loopback-server.js';

const attributesOf = ({ attributes }) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));
const millis = (nanos) => Number(BigInt(nanos) / 1_000_000n);

function spansIn({ url, headers, body }) {
  expect([url, headers['content-type']]).toEqual(['/v1/traces', 'application/json']);
  return JSON.parse(body).resourceSpans.flatMap(({ resource, scopeSpans }) =>
    scopeSpans
      .flatMap(({ spans }) => spans)
      .map((span) => ({
        ...span,
        attributes: attributesOf(span),
        resource: attributesOf(resource),
        start: millis(span.startTimeUnixNano),
        end: millis(span.endTimeUnixNano),
      })),
  );
}

/** Receives OTLP's JSON encoding. While `status` is not 200, it answers with that and keeps no span. */
export async function startCollector() {
  const taken = [];
  const server = await startLoopbackServer((request) => {
    if (collector.status === 200) taken.push(request);
    return collector.status;
  });
  const collector = {
    ...server,
    status: 200,
    env: { OTEL_EXPORTER_OTLP_ENDPOINT: server.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' },

    /** A span that was sent again counts once. */
    spansOf(taskId) {
      const own = taken.flatMap(spansIn).filter(({ attributes }) => attributes['longhaul.task.id'] === taskId);
      return [...new Map(own.map((span) => [span.spanId, span])).values()];
    },

    /** Waits for a task's spans, and checks that they are one tree in which each span lies within its parent. */
    async traceOf(taskId) {
      await eventually(() => expect(collector.spansOf(taskId)).not.toEqual([]));
      const spans = collector.spansOf(taskId);
      const root = spans.find(({ name }) => name === 'task');
      for (const span of spans.filter((other) => other !== root)) {
        const parent = spans.find(({ spanId }) => spanId === span.parentSpanId);
        expect(span.traceId).toBe(root.traceId);
        expect(parent.start <= span.start && span.start <= span.end && span.end <= parent.end, span.name).toBe(true);
      }
      return { root, spans, attempts: spans.filter(({ name }) => name === 'attempt') };
    },
  };
  return collector;
}
