import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { callbackSignal, statusQuery } from '../../workflows/definitions.js';
import { createGate, isRunning } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { failureOf } from '../support/workflow-failure.js';

let longhaul;
beforeAll(async () => void (longhaul = await startOnSharedTemporal({ LONGHAUL_MAX_CONCURRENT: '20' })));
afterAll(() => longhaul?.stop());

const start = (request, options = {}) => longhaul.startDirectly(request, options);
const taskIdOf = (handle) => eventually(async () => (await handle.query(statusQuery)).task_id ?? expect.unreachable());
const decoded = (payload) => payload && JSON.parse(Buffer.from(payload.data).toString());

describe.concurrent('a task started through the API', () => {
  test('takes at most 60 events, names each step, and keeps text and tokens out of history', async () => {
    await longhaul.put('secrets', 'history-key', { value: 'secret-in-registry' });
    const fields = {
      name: 'plain',
      context: 'private-context',
      env: { A: 'private-variable' },
      secrets: ['history-key'],
    };
    const { task_id: id } = await longhaul.run('true private-prompt', fields);
    expect(await longhaul.closed(id)).toBe('COMPLETED');

    const { events } = await longhaul.workflow(id).fetchHistory();
    expect(events.length).toBeLessThanOrEqual(60);
    expect(events.map((event) => decoded(event.userMetadata?.summary))).toEqual(
      expect.arrayContaining([
        'shell: `plain`',
        'Check the request',
        'Resolve dependencies',
        'Assemble the brief',
        'Launch the agent',
        'Record the ending: agent_done',
        'Clean up',
      ]),
    );
    const bytes = Buffer.concat(events.map((event) => event.constructor.encode(event).finish())).toString();
    expect(bytes).toContain(id);
    expect(bytes).not.toMatch(/private-|secret-in-registry/);
  });

  test('holds no activity while its agent works, and answers the status query', async () => {
    const gate = createGate(longhaul);
    // The task is given a name, because the workflow's result omits a name that is derived from the prompt.
    const id = await longhaul.submit(gate.wait, { name: 'gated' });
    await longhaul.until(id, { status: 'running' });
    const { raw, searchAttributes } = await eventually(async () => {
      const description = await longhaul.workflow(id).describe();
      expect(description.searchAttributes.LonghaulStatus).toEqual(['running']);
      return description;
    });
    expect(raw.pendingActivities).toEqual([]);
    expect(searchAttributes.LonghaulAgent).toEqual(['shell']);
    expect(await longhaul.workflow(id).query(statusQuery)).toMatchObject({
      task_id: id,
      status: 'running',
      attempt: 1,
    });
    gate.open();
    expect(await longhaul.workflow(id).result()).toEqual(await longhaul.client.get(id));
  });

  test('starts eagerly, since the API and the worker share a process', async () => {
    const { task_id } = await longhaul.run('true');
    const { events } = await longhaul.workflow(task_id).fetchHistory();
    expect(events[0].workflowExecutionStartedEventAttributes.eagerExecutionAccepted).toBe(true);
  });

  test("uses the request's retry as the launch's retry policy", async () => {
    const retry = { maximum_attempts: 7, initial_interval: '3s', backoff_coefficient: 1.5, maximum_interval: '1m' };
    const { task_id: id } = await longhaul.run('true', { retry });
    const { events } = await longhaul.workflow(id).fetchHistory();
    const launch = events
      .map((event) => event.activityTaskScheduledEventAttributes)
      .find((activity) => activity?.activityType.name === 'launchAgent');
    const { maximumAttempts, initialInterval, maximumInterval, backoffCoefficient, nonRetryableErrorTypes } =
      launch.retryPolicy;
    expect([
      maximumAttempts,
      Number(initialInterval.seconds),
      Number(maximumInterval.seconds),
      backoffCoefficient,
    ]).toEqual([7, 3, 60, 1.5]);
    expect(nonRetryableErrorTypes).toEqual(
      expect.arrayContaining(['BriefAssemblyError', 'ImageResolutionError', 'InvalidTaskError']),
    );
  });

  test('fails its workflow with the reason as the type', async () => {
    const id = await longhaul.submit('echo broken >&2; exit 3');
    expect(await failureOf(longhaul.workflow(id))).toMatchObject({
      type: 'agent_failed',
      message: expect.stringMatching(/code 3.*broken/),
    });
  });

  test('when terminated, records that, stops its processes and still notifies its controller', async () => {
    const controller = await startLoopbackServer();
    const id = await longhaul.submit('echo pid $$; sleep 600', { callback_url: controller.url });
    const [, pid] = await longhaul.untilLog(id, /pid (\d+)\n/);
    await longhaul.workflow(id).terminate();

    await longhaul.until(id, { status: 'cancelled', reason: 'terminated' });
    await eventually(() => expect(readdirSync(join(longhaul.dataDir, 'runs')).join()).not.toContain(id));
    expect(isRunning(pid)).toBe(false);
    expect(await longhaul.client.logs(id)).toContain(`pid ${pid}`);
    await eventually(() => expect(JSON.parse(controller.requests[0].body).status).toBe('cancelled'));
    await controller.stop();
  });

  test('can be cancelled at any moment, and leaves nothing behind', async () => {
    const ids = await Promise.all(
      [0, 20, 60, 120, 250, 500].map(async (delay) => {
        const id = await longhaul.submit('sleep 600');
        await new Promise((resolve) => setTimeout(resolve, delay));
        await longhaul.client.cancel(id);
        return id;
      }),
    );
    for (const id of ids) {
      expect(await longhaul.closed(id)).toBe('CANCELLED');
      expect(await longhaul.client.get(id)).toMatchObject({ status: 'cancelled', reason: 'user_cancelled' });
      expect(readdirSync(join(longhaul.dataDir, 'runs')).join()).not.toContain(id);
    }
  });
});

describe.concurrent('a task started by a Temporal client', () => {
  test('returns the same record that the API lists', async () => {
    const record = await (await start({ agent: 'shell', instructions: 'echo hi', tags: ['direct'] })).result();
    expect(record).toMatchObject({ status: 'completed', result_text: 'hi\n', tags: ['direct'] });
    expect((await longhaul.client.list()).tasks).toContainEqual(record);
  });

  test.for([
    [{ agent: 'shell', instrucions: 'x' }, "unknown field 'instrucions'; did you mean 'instructions'?"],
    [
      { agent: 'shell', instructions: 'x', resources: { memory: '2GB' } },
      'resources.memory: must be a Kubernetes quantity',
    ],
    [{ agent: 'nobody', instructions: 'x' }, "there is no agent 'nobody'"],
    ['text', '(root): must be an object'],
    [undefined, '(root): must be an object'],
  ])('is refused as invalid_task, and listed: %j', async ([request, words]) => {
    const failure = await failureOf(await start(request));
    expect(failure).toMatchObject({ type: 'invalid_task', message: expect.stringContaining(words) });
    expect(await longhaul.client.get(failure.details[0].task_id)).toMatchObject({
      status: 'failed',
      reason: 'invalid_task',
      attempts: [],
    });
  });

  test('fails before any launch when a service is missing', async () => {
    await longhaul.put('agents', 'meshed', { type: 'shell', tier: 'mesh' });
    const failure = await failureOf(await start({ agent: 'meshed', instructions: 'true' }));
    expect(failure).toMatchObject({
      type: 'dependency_unavailable',
      message: expect.stringContaining("'scuttlebot-irc'"),
    });
    expect(failure.details[0]).toMatchObject({ attempts: [], brief_key: null });
  });

  test('is keyed by its workflow id', async () => {
    const request = { agent: 'shell', instructions: 'echo keyed' };
    const workflowId = randomUUID();
    const idOf = async (given, options) => (await (await start(given, options)).result()).task_id;
    const { task_id: first, ...rest } = await (await start(request, { workflowId })).result();
    expect(rest).not.toHaveProperty('deduplicated');
    const repeat = await start(request, { workflowId });
    expect(await repeat.result()).toEqual({ task_id: first, ...rest, deduplicated: true });
    expect((await repeat.describe()).searchAttributes.LonghaulStatus).toEqual(['completed']);
    expect(await idOf(request, {})).not.toBe(first);
    expect(await idOf({ ...request, force: true }, { workflowId })).not.toBe(first);
  });

  test('does not lose a callback that comes before the launch', async () => {
    const handle = await longhaul.temporal.workflow.signalWithStart('runTask', {
      taskQueue: 'longhaul',
      workflowId: randomUUID(),
      args: [{ command: ['sleep', '600'] }],
      signal: callbackSignal,
      signalArgs: [{ status: 'completed', result_key: 'early' }],
    });
    expect(await handle.result()).toMatchObject({ status: 'completed', result_key: 'early' });
  });

  test('ignores a signal that is not a callback, and drops the invalid fields of a callback', async () => {
    const handle = await start({ command: ['sleep', '600'] });
    await longhaul.until(await taskIdOf(handle), { status: 'running' });
    for (const payload of [null, 'done', { status: 'finished' }]) await handle.signal(callbackSignal, payload);
    await handle.signal(callbackSignal, {
      status: 'completed',
      exit_code: 'zero',
      result_key: 'kept',
      completed_at: 'soon',
    });
    expect(await handle.result()).toMatchObject({ status: 'completed', exit_code: null, result_key: 'kept' });
  });

  test("is cancelled by Temporal's cancel, and by a callback that says so", async () => {
    for (const { end, cancelled_by } of [
      { end: (handle) => handle.cancel(), cancelled_by: '(temporal)' },
      { end: (handle) => handle.signal(callbackSignal, { status: 'cancelled' }), cancelled_by: '(callback)' },
    ]) {
      const handle = await start({ command: ['sleep', '600'] });
      const id = await taskIdOf(handle);
      await longhaul.until(id, { status: 'running' });
      await end(handle);
      expect((await failureOf(handle)).details).toEqual([await longhaul.client.get(id)]);
      expect((await handle.describe()).status.name).toBe('CANCELLED');
      expect(await longhaul.client.get(id)).toMatchObject({
        status: 'cancelled',
        reason: 'user_cancelled',
        cancelled_by,
      });
    }
  });

  test("ends as timed out when Temporal's own time-out closes it", async () => {
    const task_id = randomUUID();
    await start({ task_id, command: ['sleep', '600'] }, { workflowExecutionTimeout: '8s' });
    expect(await longhaul.until(task_id, { status: 'timed_out' })).toMatchObject({
      error: expect.stringContaining('in Temporal'),
    });
  });
});
