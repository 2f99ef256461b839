import { randomBytes, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { Client } from '@temporalio/client';
import { OpenTelemetryWorkflowClientInterceptor } from '@temporalio/interceptors-opentelemetry/lib/client/index.js';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { RUN_TASK, TASK_QUEUE, TRACE_HEADER } from '../../src/contract/workflow/names.js';
import { createRepository } from '../agents/git-server.js';
import { createGate, startMockAgent } from '../support/agents.js';
import { startCollector } from '../support/collector.js';
import { eventually } from '../support/eventually.js';
import { runCli } from '../support/longhaul-process.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul, collector;
beforeAll(async () => {
  collector = await startCollector();
  longhaul = await startOnSharedTemporal({
    ...collector.env,
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=agents',
    OTEL_EXPORTER_OTLP_TIMEOUT: '2000',
    OTEL_SERVICE_NAME: 'our-longhaul',
    LONGHAUL_SWEEP_SECONDS: '2',
    LONGHAUL_MAX_CONCURRENT: '20',
  });
});
afterAll(async () => {
  await longhaul?.stop();
  await collector?.stop();
});

function newCaller(flags = '01') {
  const [traceId, spanId] = [16, 8].map((bytes) => randomBytes(bytes).toString('hex'));
  return { traceId, spanId, traceparent: `00-${traceId}-${spanId}-${flags}` };
}

const PRINT_PARENT = 'printf %s "$TRACEPARENT"';
const traceparentOf = ({ traceId, spanId }) => `00-${traceId}-${spanId}-01`;
const shell = (instructions, fields = {}) => ({ agent: 'shell', instructions, force: true, ...fields });
const run = async (request, trace) => longhaul.client.wait((await longhaul.client.submit(request, trace)).task_id);
const phasesOf = async (id) => (await longhaul.client.timings(id)).phases;

describe.concurrent('a task', () => {
  test("continues its caller's trace through each phase, and no text of it is exported", async () => {
    const caller = newCaller();
    const repo = `file://${createRepository(join(longhaul.dataDir, 'private-repo'))}`;
    const request = shell('echo private > a.txt; printf %s "$TRACEPARENT $TRACESTATE"; sleep 0.4', {
      name: 'private name',
      workspace: { repo, push_branch: 'private-branch' },
      setup: 'echo "set-up $TRACEPARENT"; sleep 0.2',
      verify: { command: 'echo "verify $TRACEPARENT"; sleep 0.3' },
    });
    const record = await run(request, { ...caller, tracestate: 'vendor=1' });
    const { root, spans, attempts } = await collector.traceOf(record.task_id);

    expect(root).toMatchObject({
      traceId: caller.traceId,
      parentSpanId: caller.spanId,
      traceState: 'vendor=1',
      start: Date.parse(record.created_at),
      end: Date.parse(record.completed_at),
      attributes: { 'longhaul.status': 'completed', 'temporal.workflow.id': record.workflow_id },
      resource: { 'service.name': 'our-longhaul' },
    });
    const parent = traceparentOf(attempts[0]);
    expect(record.result_text).toBe(`${parent} vendor=1`);
    expect(await longhaul.client.logs(record.task_id)).toMatch(
      new RegExp(`^set-up ${parent}$[^]*verify ${parent}$`, 'm'),
    );
    expect(collector.requests[0].headers['x-team']).toBe('agents');
    expect(collector.requests.map(({ body }) => body).join()).not.toContain('private');

    const { phases, totals, trace_id } = await longhaul.client.timings(record.task_id);
    expect(trace_id).toBe(caller.traceId);
    expect(phases.map(({ phase }) => phase).join(' ')).toBe('queue start clone setup agent verify upload push upload');
    expect([totals.setup >= 0.2, totals.agent >= 0.4, totals.verify >= 0.3]).toEqual([true, true, true]);
    expect(spans.filter(({ name }) => name !== 'task' && name !== 'attempt')).toMatchObject(
      phases.map(({ phase, started_at, ended_at }) => ({
        name: phase,
        start: Date.parse(started_at),
        end: Date.parse(ended_at),
      })),
    );

    const [status, timings] = await Promise.all(
      ['status', 'timings'].map((name) => longhaul.cli([name, record.task_id])),
    );
    expect(status.stdout).toMatch(/^Time +queue \d.*, clone \d.*, set-up \d.*, agent \d.*, verify \d.*, push \d/m);
    expect(status.stdout).toMatch(new RegExp(`^Trace +${caller.traceId}$`, 'm'));
    expect(timings.stdout).toMatch(/^1 +set-up +\S+Z +[\d.]+ m?s$/m);
  });

  test('shows the phase that goes on, even a silent one, and keeps its phases when it is cancelled', async () => {
    const id = await longhaul.submit('exec sleep 600', { setup: 'true' });
    await eventually(async () => expect((await phasesOf(id)).at(-1)).toMatchObject({ phase: 'agent', ended_at: null }));
    await longhaul.client.cancel(id);
    const { root, spans } = await collector.traceOf(id);
    expect(root).toMatchObject({ attributes: { 'longhaul.status': 'cancelled' }, status: { code: 0 } });
    expect(spans.map(({ name }) => name).join(' ')).toBe('task queue attempt start setup agent upload');
  });

  test('has a span for each attempt, even one whose runner was killed', async () => {
    const gate = createGate(longhaul);
    const script = `${gate.note('$TRACEPARENT')}; [ $LONGHAUL_ATTEMPT_NUMBER = 2 ] && exit 3
      read -r _ _ _ supervisor _ < /proc/$PPID/stat; kill -9 $supervisor $PPID`;
    const { task_id } = await longhaul.run(script);
    const { root, attempts } = await collector.traceOf(task_id);
    expect(attempts.map(traceparentOf)).toEqual(gate.notes());
    expect([root, ...attempts].map(({ status }) => status)).toEqual(
      ['agent_failed', 'agent_lost', 'agent_failed'].map((message) => ({ code: 2, message })),
    );
    const phases = await phasesOf(task_id);
    expect(phases.filter(({ attempt }) => attempt === 1).map(({ phase }) => phase)).toEqual(['queue', 'start', 'run']);
    expect(phases.find(({ attempt }) => attempt === 2)).toSatisfy(
      ({ phase, seconds }) => phase === 'queue' && seconds >= 1,
    );
  });

  test('without the runner gets TRACEPARENT too, and cannot report phases', async () => {
    const { task_id } = await longhaul.run({ command: ['sh', '-c', PRINT_PARENT] });
    expect(await longhaul.client.logs(task_id)).toBe(traceparentOf((await collector.traceOf(task_id)).attempts[0]));

    const { id, post } = await startMockAgent(longhaul);
    await longhaul.until(id, { status: 'running' });
    const headers = { 'longhaul-phases': 'push=1' };
    expect((await post('agent/events', { offset: 0, events: [] }, { headers })).status).toBe(200);
    expect((await phasesOf(id)).at(-1)).toMatchObject({ phase: 'agent', ended_at: null });
    await longhaul.client.cancel(id);
  });

  test('keeps a TRACEPARENT of its own', async () => {
    const record = await run(shell(PRINT_PARENT, { env: { TRACEPARENT: 'mine' } }), newCaller());
    expect(record.result_text).toBe('mine');
  });
});

describe.concurrent('a caller', () => {
  test('on the command line passes on TRACEPARENT', async () => {
    const { traceparent, traceId, spanId } = newCaller();
    const env = { LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: longhaul.apiKey, TRACEPARENT: traceparent };
    const { task_id } = JSON.parse((await runCli(['run', 'true', '--json'], env)).stdout);
    expect((await collector.traceOf(task_id)).root).toMatchObject({ traceId, parentSpanId: spanId });
  });

  test('gets a duplicate whatever its trace, and a rerun in its own trace', async () => {
    const [first, second] = [newCaller(), newCaller()];
    const request = { command: ['echo', randomUUID()] };
    const { task_id } = await run(request, first);
    expect(await longhaul.client.submit(request, second)).toMatchObject({ task_id, deduplicated: true });
    expect((await longhaul.client.timings(task_id)).trace_id).toBe(first.traceId);
    const headers = { traceparent: second.traceparent };
    const { body } = await longhaul.http('POST', `/api/v1/tasks/${task_id}/rerun`, undefined, { headers });
    expect((await collector.traceOf(body.task_id)).root.parentSpanId).toBe(second.spanId);
  });

  test('with an invalid traceparent gets a new trace', async () => {
    const headers = { traceparent: newCaller().traceparent.toUpperCase().slice(1), tracestate: 'vendor=1' };
    const { body } = await longhaul.http('POST', '/api/v1/tasks', { command: ['true'], force: true }, { headers });
    const { root } = await collector.traceOf(body.task_id);
    expect([root.parentSpanId, root.traceState]).toEqual([undefined, undefined]);
    expect((await longhaul.client.timings(body.task_id)).trace_id).toBe(root.traceId);
  });

  test('that does not sample gets no spans, and the agent is told so', async () => {
    const caller = newCaller('00');
    const { task_id, result_text } = await run(shell(PRINT_PARENT), caller);
    expect(result_text).toMatch(new RegExp(`^00-${caller.traceId}-\\w{16}-00$`));
    // Traces are exported in the order in which their tasks end.
    await collector.traceOf((await longhaul.run({ command: ['true'] })).task_id);
    expect(collector.spansOf(task_id)).toEqual([]);
  });

  function startDirectly(interceptor) {
    const { connection, options } = longhaul.temporal;
    const client = new Client({ connection, namespace: options.namespace, interceptors: { workflow: [interceptor] } });
    const start = { taskQueue: TASK_QUEUE, workflowId: randomUUID(), args: [shell(PRINT_PARENT)] };
    return client.workflow.execute(RUN_TASK, start);
  }

  test("that uses Temporal's OpenTelemetry interceptor is the parent", async () => {
    const own = new InMemorySpanExporter();
    new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(own)] }).register();
    const { task_id, result_text } = await startDirectly(new OpenTelemetryWorkflowClientInterceptor());
    const { traceId, spanId } = own.getFinishedSpans()[0].spanContext();
    const { root, attempts } = await collector.traceOf(task_id);
    expect(root).toMatchObject({ traceId, parentSpanId: spanId });
    expect(result_text).toBe(traceparentOf(attempts[0]));
  });

  test('whose Temporal header cannot be read gets a new trace', async () => {
    const payload = { metadata: { encoding: Buffer.from('binary/encrypted') }, data: randomBytes(20) };
    const { task_id } = await startDirectly({
      startWithDetails: (input, next) => next({ ...input, headers: { [TRACE_HEADER]: payload } }),
    });
    expect((await collector.traceOf(task_id)).root.parentSpanId).toBeUndefined();
  });
});

test("no trace is lost to a collector's outage and a crash, and no task waits for the collector", async () => {
  collector.status = 503;
  const gate = createGate(longhaul);
  const running = await longhaul.submit(`${gate.note('$TRACEPARENT')}; ${gate.wait}`);
  const ended = await longhaul.run('true');
  expect(await longhaul.closed(ended.task_id)).toBe('COMPLETED');
  await eventually(() => expect(collector.requests.at(-1).body).toContain(ended.task_id));
  await eventually(() => expect(gate.notes()).toHaveLength(1));

  await longhaul.server.kill();
  collector.status = 200;
  await longhaul.server.start();
  gate.open();
  expect((await collector.traceOf(running)).attempts.map(traceparentOf)).toEqual(gate.notes());
  expect((await collector.traceOf(ended.task_id)).attempts).toHaveLength(1);
});

test('a server that stops exports the traces that it still holds', async () => {
  const { task_id } = await longhaul.run({ command: ['true'] });
  await longhaul.server.signal('SIGTERM');
  expect(collector.spansOf(task_id)).not.toEqual([]);
});

test("with tracing off, the agent gets the caller's own context, and the timings remain", async () => {
  longhaul.server.env.OTEL_SDK_DISABLED = 'true';
  await longhaul.server.start();
  const caller = newCaller();
  const [traced, untraced] = await Promise.all([run(shell(PRINT_PARENT), caller), run(shell('env'), undefined)]);
  expect(traced.result_text).toBe(caller.traceparent);
  expect(untraced.result_text).not.toContain('TRACEPARENT');
  expect(await longhaul.client.timings(untraced.task_id)).toMatchObject({
    trace_id: null,
    totals: { agent: expect.any(Number) },
  });
});
