import { randomUUID } from 'node:crypto';
import { afterAll, describe, expect, test } from 'vitest';
import { creates, isList, isWatch, startFaultProxy } from './fault-proxy.js';
import { startGate } from './gate.js';
import { cluster } from './namespace.js';
import { KINDS, waitFor, plain, reasons, shell, useStack } from './stack.js';

const proxy = await startFaultProxy();
afterAll(() => proxy.stop());
const stack = useStack({ settings: { KUBECONFIG: proxy.kubeconfig } });

/** Submits a task, and injects a fault into the requests that create its pod or its Secret. */
async function submitWith({ kind = 'pods', act, times }, request = plain('echo once'), fields = {}) {
  const id = randomUUID();
  const fault = proxy.inject(creates(kind, id), act, times);
  await stack.longhaul.submit(request, { task_id: id, ...fields });
  return { id, fault };
}

async function loseReply(call) {
  (await call.send()).resume();
  call.hangUp();
}

describe.concurrent('a launch', () => {
  test.for(['secrets', 'pods'])('whose create of %s loses its reply starts one agent', async (kind, context) => {
    const gate = await startGate(context.onTestFinished);
    const { id, fault } = await submitWith({ kind, act: loseReply, times: 1 }, plain(`echo once; ${gate.wait}`));
    await stack.until(id, { status: 'running' });
    gate.open();

    expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
    expect(await stack.logs(id)).toBe('once\n');
    expect([fault.hits, proxy.calls.filter(creates(kind, id)).length]).toEqual([1, 2]);
  });

  test('that loses every reply fails, and leaves no pod', async () => {
    const request = plain('trap exit TERM; sleep 600 & wait');
    const { id } = await submitWith({ act: loseReply }, request, { retry: { maximum_attempts: 1 } });
    expect(await stack.ended(id)).toMatchObject({ reason: 'launch_failed' });
  });

  test.for([
    [429, 5],
    [503, 2],
    [409, 1],
  ])('that meets %i is tried again within the same attempt', async ([code, times]) => {
    const act = (call) => call.refuse(code, 'not now', { 'retry-after': '1' });
    const { id, fault } = await submitWith({ act, times });
    expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
    expect(fault.hits).toBe(times);
  });

  test("that always meets 5xx uses the request's retry as its Temporal policy, and then fails", async () => {
    const retry = { maximum_attempts: 4, initial_interval: '200ms', backoff_coefficient: 1.5, maximum_interval: '2s' };
    const { id, fault } = await submitWith({ act: (call) => call.refuse(500, 'etcd is ill') }, undefined, { retry });

    const record = await stack.ended(id);
    expect(record).toMatchObject({
      reason: 'launch_failed',
      attempt: 1,
      error: expect.stringContaining('etcd is ill'),
    });
    expect(fault.hits).toBe(4);
    const { events } = await stack.longhaul.workflow(id).fetchHistory();
    const { retryPolicy } = events
      .map((event) => event.activityTaskScheduledEventAttributes)
      .find((scheduled) => scheduled?.activityType.name === 'launchAgent');
    expect(retryPolicy).toMatchObject({ maximumAttempts: 4, backoffCoefficient: 1.5, initialInterval: { nanos: 2e8 } });
    expect(Number(retryPolicy.maximumInterval.seconds)).toBe(2);
    expect(retryPolicy.nonRetryableErrorTypes).toEqual(
      expect.arrayContaining(['BriefAssemblyError', 'ImageResolutionError', 'InvalidTaskError']),
    );
  });

  test.for([400, 403, 404, 422])('that meets %i is not tried again', async (code) => {
    const { id, fault } = await submitWith({ act: (call) => call.refuse(code, 'policy says no') });
    const record = await stack.ended(id);
    expect(record).toMatchObject({ reason: 'launch_failed', error: expect.stringContaining('policy says no') });
    expect(fault.hits).toBe(1);
  });

  test("that returns after the agent's callback does not lose the callback", async () => {
    const id = randomUUID();
    // No reply to a create comes before the callback is in the history, however many tries that takes.
    const fault = proxy.inject(creates('pods', id), async (call) => {
      const answer = await call.send();
      await waitFor(async () => expect(await signalNames()).toContain('callback'));
      call.relay(answer);
    });
    async function signalNames() {
      const { events } = await stack.longhaul.workflow(id).fetchHistory();
      return events.flatMap((event) => event.workflowExecutionSignaledEventAttributes?.signalName ?? []);
    }
    await stack.longhaul.submit('echo early', { task_id: id, retry: { maximum_attempts: 0 } });

    const record = await stack.ended(id);
    expect(record).toMatchObject({ status: 'completed', attempt: 1, result_text: 'early\n' });
    expect(record.started_at).not.toBeNull();
    expect(fault.hits).toBeGreaterThan(0);
  });

  test('that outlives a terminate and its clean-up leaves no pod', async () => {
    const held = [];
    const request = plain('trap exit TERM; sleep 600 & wait');
    const { id } = await submitWith({ act: (call) => held.push(call) }, request);
    await waitFor(() => expect(held).not.toEqual([]));
    await stack.longhaul.workflow(id).terminate();
    await stack.ended(id);

    const answer = await held[0].send();
    expect(answer.resume().statusCode).toBe(201);
    expect(await stack.ended(id)).toMatchObject({ reason: 'terminated' });
  });
});

describe.concurrent("a plain image's log", () => {
  const readsLog =
    (id) =>
    ({ url }) =>
      url.includes(`${id}-1/log`);

  test('is whole although its stream was closed early, as if it had ended', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const id = randomUUID();
    const fault = proxy.inject(readsLog(id), async (call) => {
      const { status } = await stack.pod(id);
      return status.containerStatuses[0].state.running ? call.response.end('one\n') : call.pass();
    });
    await stack.longhaul.submit(plain(`echo one; ${gate.wait}; echo two`), { task_id: id });
    await stack.untilLog(id, /one/);
    gate.open();

    await stack.ended(id);
    expect(await stack.logs(id)).toBe('one\ntwo\n');
    expect(fault.hits).toBeGreaterThan(1);
  });

  test('keeps its end although the node serves the rest too slowly', async () => {
    const id = randomUUID();
    const fromTheStart = (call) => readsLog(id)(call) && !call.url.includes('tailLines');
    proxy.inject(fromTheStart, ({ response }) => response.write('1\n2\n'));
    await stack.run(plain('seq 6000'), { task_id: id });
    expect(await stack.logs(id)).toMatch(
      /^1\n2\n\n\[longhaul] some output may be missing here\n1001\n[\d\n]+\n6000\n$/,
    );
  });

  test('keeps its end although every stream that was open at the stop ends early, as at a rotation', async (context) => {
    const gate = await startGate(context.onTestFinished);
    const id = randomUUID();
    proxy.inject(readsLog(id), async (call) => {
      const { status } = await stack.pod(id);
      const isStale = status.containerStatuses[0].state.running || !call.url.includes('tailLines');
      return isStale ? call.response.end(`${'old '.repeat(100_000)}\n`) : call.pass();
    });
    await stack.longhaul.submit(plain(`trap "echo the end; exit" TERM; ${gate.wait} & wait`), { task_id: id });
    // The injected log says nothing about the program, so the gate shows that it has set its trap.
    await gate.reachedBy(1);
    await stack.untilLog(id, /old/);
    await stack.longhaul.client.cancel(id);

    expect(await stack.ended(id)).toMatchObject({ reason: 'user_cancelled' });
    expect((await stack.logs(id)).slice(-80)).toMatch(
      /old \n\n\[longhaul] some output may be missing here\nthe end\n$/,
    );
  });

  test('keeps its end although its follower is still reading a rotated file', async (context) => {
    const gate = await startGate(context.onTestFinished);
    const id = randomUUID();
    const lagBehind = ({ response }) => {
      response.write(`${'old '.repeat(100_000)}\n`);
      const timer = setInterval(() => response.write('more old\n'), 10);
      response.on('close', () => clearInterval(timer));
    };
    proxy.inject(readsLog(id), lagBehind, 1);
    await stack.longhaul.submit(plain(`${gate.wait}; echo the end`), { task_id: id });
    await stack.untilLog(id, /more old/);
    gate.open();

    await stack.ended(id);
    expect((await stack.logs(id)).slice(-80)).toMatch(/some output may be missing here\nthe end\n$/);
  });

  test('is kept although the first read of it is refused', async () => {
    const id = randomUUID();
    const fault = proxy.inject(readsLog(id), (call) => call.refuse(503, 'not now'), 1);
    await stack.run(plain('echo brief'), { task_id: id });
    expect(await stack.logs(id)).toBe('brief\n');
    expect(fault.hits).toBe(1);
  });
});

describe.concurrent.each(KINDS)('with %s, an injected sidecar', (_, kind) => {
  test.for([
    ['that fails', 'exit 9', 0, 'agent_done'],
    ['that never ends', 'trap exit TERM; sleep 600 & wait', 4, 'agent_failed'],
  ])('%s does not decide the outcome', async ([, script, exit_code, reason], { onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const act = (call) => {
      const pod = JSON.parse(call.body);
      const { securityContext } = pod.spec.containers[0];
      // Kubernetes lists statuses by name, so this one comes first there too.
      const sidecar = { name: 'a-mesh', image: cluster.image, command: ['sh', '-c', `echo noise; ${script}`] };
      pod.spec.containers.unshift({ ...sidecar, securityContext });
      call.body = JSON.stringify(pod);
      return call.pass();
    };
    const { id } = await submitWith({ act }, kind(`echo agent; ${gate.wait}; exit ${exit_code}`));
    await waitFor(async () => {
      const [{ state }] = (await stack.pod(id)).status.containerStatuses;
      expect(state).toHaveProperty(script === 'exit 9' ? 'terminated.exitCode' : 'running.startedAt');
    });
    gate.open();

    expect(await stack.ended(id)).toMatchObject({ reason, exit_code, attempt: 1 });
    expect(await stack.logs(id)).toBe('agent\n');
  });
});

describe('a worker', () => {
  test('picks up a rotated token without using a retry', async () => {
    proxy.rotateToken();
    proxy.breakWatches();
    expect(await stack.run(plain('true'), { retry: { maximum_attempts: 1 } })).toMatchObject({ status: 'completed' });
  });

  test('finds pod changes by reconciling while the watch is silent', async ({ onTestFinished }) => {
    const silence = proxy.inject(isWatch, ({ response }) => response.writeHead(200).flushHeaders());
    onTestFinished(() => (silence.clear(), proxy.breakWatches()));
    proxy.breakWatches();
    await waitFor(() => expect(silence.hits).toBeGreaterThan(0));
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(plain(`trap exit TERM; ${gate.wait}; echo heard; exit 5`));
    await gate.reachedBy(1);
    await stack.deletePod(id);
    await gate.reachedBy(2);
    gate.open();

    expect(reasons(await stack.ended(id))).toEqual(['agent_lost', 'agent_failed']);
    expect(await stack.logs(id)).toBe('heard\n');
  });

  test("that dies while deleting a pod has already saved the agent's unreported result", async ({ onTestFinished }) => {
    const [worker] = stack.longhaul.workers;
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(plain(`${gate.wait}; echo in time`), { timeout_seconds: 30 });
    await stack.until(id, { status: 'running' });
    const watchOutage = proxy.inject(
      (call) => isWatch(call) || isList(call),
      (call) => call.refuse(503, 'not now'),
    );
    onTestFinished(watchOutage.clear);
    for (const call of proxy.calls) if (isWatch(call) || call.url.includes(`${id}-1/log`)) call.hangUp();
    gate.open();

    const deletion = await new Promise((resolve) =>
      proxy.inject(({ method, url }) => method === 'DELETE' && url.includes(id), resolve, 1),
    );
    await worker.kill();
    (await deletion.send()).resume();
    watchOutage.clear();
    await worker.start();

    expect(await stack.ended(id)).toMatchObject({ status: 'completed', exit_code: 0, attempt: 1 });
    expect(await stack.logs(id)).toBe('in time\n');
  });

  test('resumes a broken log stream where it stopped', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(plain(`echo one; ${gate.wait}; echo two; trap exit TERM; sleep 600 & wait`));
    await stack.untilLog(id, /one/);
    for (const call of proxy.calls) if (call.url.includes(`${id}-1/log`)) call.hangUp();
    gate.open();
    await stack.untilLog(id, /^one\ntwo\n$/);
    await stack.longhaul.client.cancel(id);
    await stack.ended(id);
    expect(await stack.logs(id)).toBe('one\ntwo\n');
  });

  test('reports a runtime outage in /readyz, and loses no agent during it', async ({ onTestFinished }) => {
    const { longhaul } = stack;
    const gate = await startGate(onTestFinished);
    const ids = await Promise.all([shell, plain].map((kind) => longhaul.submit(kind(`${gate.wait}; echo done`))));
    for (const id of ids) await stack.until(id, { status: 'running' });
    const readiness = async () => (await longhaul.http('GET', '/readyz')).body;

    const outage = proxy.inject(Boolean, (call) => call.refuse(503, 'apiserver is shutting down'));
    onTestFinished(outage.clear);
    for (const call of proxy.calls) if (!isList(call) && !call.response.writableEnded) call.hangUp();
    await waitFor(async () =>
      expect(await readiness()).toMatchObject({
        error: 'Down: runtime.',
        checks: { runtime: { ok: false, error: expect.stringContaining('apiserver is shutting down') } },
      }),
    );
    gate.open();
    await stack.until(ids[0], { status: 'completed' });
    outage.clear();

    await waitFor(async () => expect(await readiness()).toMatchObject({ status: 'ok' }));
    for (const id of ids) {
      expect(reasons(await stack.ended(id))).toEqual(['agent_done']);
      expect(await stack.logs(id)).toBe('done\n');
    }
  });
});
