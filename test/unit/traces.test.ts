import fc from 'fast-check';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { decodePhaseMarks, MAX_PHASE_MARKS } from '../../src/contract/runner/phase-marks.js';
import { timelineOf } from '../../src/features/traces/timeline.js';
import { readTraceContext } from '../../src/lib/trace-context.js';
import { podTimesOf } from '../../src/platform/runtimes/kubernetes/pod-times.js';
import { openTracer } from '../../src/platform/telemetry/tracer.js';
import { readTracing } from '../../src/platform/telemetry/tracing-settings.js';
import { PhaseLog } from '../../src/runner/reporting/phase-log.js';
import { startLoopbackServer } from '../support/loopback-server.js';

const [TRACE, SPAN] = ['ab'.repeat(16), 'cd'.repeat(8)];
const VALID = `00-${TRACE}-${SPAN}-01`;

afterEach(() => void vi.unstubAllEnvs().useRealTimers());

describe('a trace context', () => {
  test.for([
    `ff-${TRACE}-${SPAN}-01`,
    `00-${'0'.repeat(32)}-${SPAN}-01`,
    `00-${TRACE}-${'0'.repeat(16)}-01`,
    `${VALID}-more`,
    `${VALID}, ${VALID}`,
    `01-${TRACE}-${SPAN}-01x`,
    VALID.toUpperCase(),
    [VALID],
  ])('is ignored for the traceparent %j', (traceparent) => {
    expect(readTraceContext({ traceparent, tracestate: 'a=1' })).toBeUndefined();
  });

  test('of a later version is read as far as it is known', () => {
    expect(readTraceContext({ traceparent: `07-${TRACE}-${SPAN}-f1-more`, tracestate: 'a=1' })).toEqual({
      traceparent: VALID,
      tracestate: 'a=1',
    });
  });

  test('is always fit for a header and for a variable', () => {
    const text = fc.string({ unit: 'binary', maxLength: 600 });
    const parent = fc.tuple(fc.nat(60), fc.oneof(fc.constant(''), text)).map(([at, more]) => VALID.slice(0, at) + more);
    const property = fc.property(parent, fc.oneof(text, fc.string({ size: 'xlarge' })), (traceparent, tracestate) => {
      const context = readTraceContext({ traceparent, tracestate }) ?? { traceparent: VALID };
      expect(`${context.traceparent} ${context.tracestate ?? ''}`).toMatch(/^00-\w{32}-\w{16}-0[0-3] [\t -~]{0,512}$/);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe('the settings', () => {
  const endpoint = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:4318' };
  const naming = (name) => ({ problem: expect.stringContaining(name) });

  test.for([
    [{ OTEL_SERVICE_NAME: 'x', OTEL_EXPORTER_OTLP_ENDPOINT: ' ' }, {}],
    [endpoint, { tracing: { protocol: 'http/protobuf' } }],
    [{ ...endpoint, OTEL_TRACES_EXPORTER: 'none' }, {}],
    [{ ...endpoint, OTEL_TRACES_EXPORTER: 'zipkin' }, naming('OTEL_TRACES_EXPORTER')],
    [{ ...endpoint, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, naming('OTEL_EXPORTER_OTLP_PROTOCOL')],
    [{ ...endpoint, OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'collector:4318' }, naming('OTLP_TRACES_ENDPOINT')],
    [
      { ...endpoint, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc', OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http/json' },
      { tracing: { protocol: 'http/json' } },
    ],
  ])('%j give %j', ([env, expected]) => expect(readTracing(env)).toEqual(expected));
});

describe('the tracer', () => {
  const root = { name: 'task', spanId: SPAN, start: new Date(1), end: new Date(2), attributes: {}, children: [] };

  async function tracerFor(status) {
    const server = await startLoopbackServer(() => status);
    onTestFinished(server.stop);
    vi.stubEnv('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT', server.url);
    return { requests: server.requests, tracer: await openTracer({ protocol: 'http/protobuf' }) };
  }

  test('exports exactly the traces whose agents were told that they are sampled', async () => {
    vi.stubEnv('OTEL_TRACES_SAMPLER', 'parentbased_traceidratio').stubEnv('OTEL_TRACES_SAMPLER_ARG', '0.5');
    const { tracer, requests } = await tracerFor(200);
    const traces = ['1', 'f'].map((digit) => ({
      traceId: digit.padEnd(32, '0'),
      root: { ...root, name: `span-${digit}` },
    }));
    expect(traces.map((trace) => tracer.contextFor(trace, SPAN).traceparent.slice(-2))).toEqual(['01', '00']);
    await tracer.export(traces);
    expect(requests).toMatchObject([{ headers: { 'content-type': 'application/x-protobuf' } }]);
    expect(requests[0].body.match(/span-./g)).toEqual(['span-1']);
  });

  test('gives up on spans that are rejected as invalid, and on no others', async () => {
    const traces = [{ traceId: TRACE, root }];
    expect(await (await tracerFor(400)).tracer.export(traces)).toEqual({ rejectedSpans: 1 });
    await expect((await tracerFor(401)).tracer.export(traces)).rejects.toThrow(/HTTP 401.*headers/);
  });
});

describe("a runner's phases", () => {
  test.for([
    ['agrees', 1005, 2000],
    ['is ahead', 400, 1400],
    ['is behind', 9010, 10_000],
  ])("are on the API's clock if its own %s", ([, serverTime, expected]) => {
    vi.useFakeTimers({ now: 2000 });
    const phases = new PhaseLog();
    phases.enter('clone');
    expect(phases.encode()).toBeUndefined();
    phases.synchronise(serverTime, 1000, 1010);
    expect(decodePhaseMarks(phases.encode())[1]).toEqual(['clone', expected]);
  });

  test('cost a request only if one stays unsent, and never for an agent alone', () => {
    vi.useFakeTimers();
    const phases = new PhaseLog();
    phases.synchronise(1, 1, 1);
    const isDueAfter = (step) => (step(), vi.advanceTimersByTime(60_000), phases.isDue);
    expect(isDueAfter(() => phases.enter('agent'))).toBe(false);
    expect(isDueAfter(() => (phases.enter('verify'), phases.takeIfChanged()))).toBe(false);
    expect(isDueAfter(() => phases.enter('upload'))).toBe(true);
  });

  test('beyond the limit are left undivided', async () => {
    const phases = new PhaseLog();
    phases.synchronise(1, 1, 1);
    phases.enter('agent');
    for (let round = 0; round < MAX_PHASE_MARKS; round++) await phases.during('verify', async () => undefined);
    phases.end();
    expect(decodePhaseMarks(phases.encode()).slice(MAX_PHASE_MARKS - 2)).toMatchObject([{ 0: 'run' }, { 0: 'end' }]);
    expect(decodePhaseMarks(`${phases.encode()},push=1`)).toBeUndefined();
  });

  test("are ignored if malformed, and a newer runner's are undivided", () => {
    for (const value of ['', 'agent', 'agent=-1', 'agent=1e99', 'agent=1,', `agent=${'9'.repeat(16)}`, ['agent=1']])
      expect(decodePhaseMarks(value)).toBeUndefined();
    expect(decodePhaseMarks('later=5')).toEqual([['run', 5]]);
  });
});

test("a pod's scheduling is dated by the watch, within the second that the pod gives", () => {
  const podWith = (status) => ({
    status: { conditions: [{ type: 'PodScheduled', status, lastTransitionTime: new Date(5000) }] },
  });
  expect([4000, 5400, 9000].map((seen) => podTimesOf(podWith('True'), seen).scheduledAt)).toEqual([5000, 5400, 5999]);
  expect(podTimesOf(podWith('False'))).toEqual({});
});

describe('the timeline', () => {
  const NOW = 100;
  const date = (time) => (time === null ? null : new Date(time));
  const taskOf = (completed, spec = { runnerType: 'shell' }) => ({
    spec,
    created_at: date(0),
    completed_at: date(completed),
  });
  const attemptOf = ({ launchedAt = 10, started = null, completed = null, marks = undefined, ...fields }) => ({
    attempt: 1,
    launched: true,
    launched_at: date(launchedAt),
    started_at: date(started),
    completed_at: date(completed),
    reason: completed === null ? null : 'agent_done',
    pod_times: null,
    phase_marks: decodePhaseMarks(marks) ?? null,
    ...fields,
  });
  const show = (task, ...attempts) =>
    timelineOf(task, attempts.map(attemptOf), NOW)
      .map(({ phase, start, end, isOpen }) => `${phase} ${start}-${isOpen ? '' : end}`)
      .join(', ');
  const pod_times = { scheduledAt: 20, runningAt: 30 };

  test.for([
    ['a queued task', show(taskOf(null)), 'queue 0-'],
    ['a rejected task', show(taskOf(5, null)), ''],
    ['a wait for a quota', show(taskOf(null), { launched: false }), 'queue 0-'],
    ['a pod without a node', show(taskOf(50), { pod_times: {}, completed: 50 }), 'queue 0-10, scheduling 10-50'],
    ['a pull', show(taskOf(null), { pod_times: { scheduledAt: 20 } }), 'queue 0-10, scheduling 10-20, pull 20-'],
    [
      'a runner that cannot check in',
      show(taskOf(null), { pod_times }),
      'queue 0-10, scheduling 10-20, pull 20-30, start 30-',
    ],
    [
      'a runner in a pod',
      show(taskOf(90), { pod_times, started: 40, completed: 90, marks: 'start=35,agent=45,upload=80,end=88' }),
      'queue 0-10, scheduling 10-20, pull 20-35, start 35-45, agent 45-80, upload 80-88',
    ],
    [
      'a warm pod',
      show(taskOf(null), { started: 12, marks: 'start=1,agent=15' }),
      'queue 0-10, start 10-15, agent 15-',
    ],
    [
      'a program in a pod',
      show(taskOf(90, {}), { pod_times, started: 30, completed: 90 }),
      'queue 0-10, scheduling 10-20, pull 20-30, agent 30-90',
    ],
    ['a task of 0.1', show(taskOf(90), { started: 40, completed: 90 }), 'queue 0-10, start 10-40, run 40-90'],
    [
      'an attempt that is being stopped',
      show(taskOf(null), { started: 40, completed: 90, reason: null }),
      'queue 0-10, start 10-40, run 40-',
    ],
    [
      'a wait for a retry',
      show(taskOf(null), { started: 40, completed: 60 }),
      'queue 0-10, start 10-40, run 40-60, queue 60-',
    ],
  ])('of %s', ([, actual, expected]) => expect(actual).toBe(expected));

  test("is in order and within the task's time, whatever the clocks and the runner say", () => {
    const time = fc.nat(200);
    const phase = fc.constantFrom('start', 'agent', 'push', 'end');
    const attempt = fc.record({
      launchedAt: time,
      started: fc.option(time),
      completed: fc.option(time),
      pod_times: fc.option(fc.record({ scheduledAt: time, runningAt: time }, { requiredKeys: [] })),
      phase_marks: fc.option(fc.array(fc.tuple(phase, fc.oneof(time, fc.constant(1e15))))),
    });
    const property = fc.property(fc.option(time), fc.array(attempt, { maxLength: 3 }), (completed, attempts) => {
      const timeline = timelineOf(taskOf(completed), attempts.map(attemptOf), NOW);
      const times = [0, ...timeline.flatMap(({ start, end }) => [start, end]), completed ?? NOW];
      expect(times).toEqual(times.toSorted((a, b) => a - b));
      expect(timeline.slice(0, completed === null ? -1 : undefined).filter(({ isOpen }) => isOpen)).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
