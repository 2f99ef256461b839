// What Temporal's own features do to a task: resets, retry policies, cron schedules, children and Schedules.
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { NativeConnection, Worker } from '@temporalio/worker';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { statusQuery } from '../../workflows/definitions.js';
import { createGate, isRunning, startMockAgent } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { replay } from '../support/replay.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';
import { failureOf } from '../support/workflow-failure.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({ LONGHAUL_MAX_CONCURRENT: '20', LONGHAUL_SWEEP_SECONDS: '1' });
});
afterAll(() => longhaul?.stop());

const latest = (workflowId) => longhaul.temporal.workflow.getHandle(workflowId);

/** The events to which Temporal's UI offers to reset a run. */
async function resetPoints(handle) {
  const { events } = await handle.fetchHistory();
  return events.filter((event) => event.workflowTaskCompletedEventAttributes).map(({ eventId }) => eventId);
}

/** Returns a handle that follows the new run to its result. */
async function reset({ workflowId, runId }, workflowTaskFinishEventId) {
  const answer = await longhaul.temporal.workflowService.resetWorkflowExecution({
    namespace: longhaul.temporalNamespace,
    workflowExecution: { workflowId, runId },
    workflowTaskFinishEventId,
    requestId: randomUUID(),
  });
  return longhaul.temporal.workflow.getHandle(workflowId, answer.runId);
}

describe.concurrent('a reset', () => {
  test('of an ended task, from every point, runs a new task and leaves the first as it was', async () => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(`${gate.note('ran')}; echo private-prompt; exit 3`);
    await longhaul.closed(id);
    const first = await longhaul.client.get(id);
    const run = await longhaul.workflow(id).describe();
    const points = await resetPoints(longhaul.workflow(id));
    expect(points.length).toBeGreaterThan(2);

    const ids = new Set([id]);
    const histories = {};
    for (const point of points) {
      const handle = await reset(run, point);
      const [record] = (await failureOf(handle)).details;
      expect(record).toMatchObject({ reason: 'agent_failed', exit_code: 3, attempt: 1, name: 'shell' });
      expect(record).toMatchObject({ workflow_id: first.workflow_id, created_by: first.created_by });
      ids.add(record.task_id);
      histories[`reset at ${point}`] = await handle.fetchHistory();
      histories[`after ${point}`] = await latest(run.workflowId).fetchHistory();
    }
    expect([ids.size, gate.notes().length]).toEqual([points.length + 1, points.length + 1]);
    expect(await longhaul.client.get(id)).toEqual(first);
    expect(new Set(Object.values(await replay(histories)))).toEqual(new Set(['ok']));
  });

  test.for(['first', 'last'])('of a running task, from its %s point, gives it a new attempt', async (which) => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(`echo pid $$.; ${gate.wait}; echo done`);
    await longhaul.until(id, { status: 'running' });
    const [, pid] = await longhaul.untilLog(id, /pid (\d+)\./);
    const points = await resetPoints(longhaul.workflow(id));
    const handle = await reset(await longhaul.workflow(id).describe(), points.at(which === 'first' ? 0 : -1));

    await longhaul.until(id, { status: 'running', attempt: 2 });
    expect(isRunning(pid)).toBe(false);
    gate.open();
    const record = await handle.result();
    expect(record).toMatchObject({ task_id: id, status: 'completed' });
    expect(record.attempts).toMatchObject([
      { reason: 'terminated', error: 'The workflow was reset in Temporal.' },
      { reason: 'agent_done' },
    ]);
  });

  test('of a direct start that was refused tries its request again', async () => {
    const handle = await longhaul.startDirectly({ agent: 'comes-later', instructions: 'echo second' });
    expect(await failureOf(handle)).toMatchObject({ type: 'invalid_task' });
    await longhaul.put('agents', 'comes-later', { type: 'shell' });
    const again = await reset(await handle.describe(), (await resetPoints(handle))[0]);
    expect(await again.result()).toMatchObject({ status: 'completed', result_text: 'second\n' });
  });

  test('of a deleted task says that the task is gone', async () => {
    const id = await longhaul.submit('true');
    await longhaul.closed(id);
    await longhaul.client.delete(id);
    const handle = await reset(await longhaul.workflow(id).describe(), (await resetPoints(longhaul.workflow(id)))[0]);
    expect(await failureOf(handle)).toMatchObject({ type: 'invalid_task', message: `There is no task '${id}'.` });
  });
});

describe.concurrent("a caller's workflow options", () => {
  const retry = { maximumAttempts: 3, initialInterval: '100 ms' };

  test('a retry policy runs a new task after a failure, even if the request names its task', async () => {
    const gate = createGate(longhaul);
    const task_id = randomUUID();
    const instructions = `${gate.note('ran')}; [ "$TASK_ID" != ${task_id} ]`;
    const record = await (await longhaul.startDirectly({ task_id, agent: 'shell', instructions }, { retry })).result();
    expect(record.status).toBe('completed');
    expect(gate.notes()).toHaveLength(2);
    expect(await longhaul.client.get(task_id)).toMatchObject({ reason: 'agent_failed' });
  });

  test('a retry policy does not repeat a request that is wrong, nor a reason that it excludes', async () => {
    const refused = await longhaul.startDirectly({ agent: 'nobody', instructions: 'true' }, { retry });
    const excluded = await longhaul.startDirectly(
      { command: ['false'] },
      { retry: { ...retry, nonRetryableErrorTypes: ['agent_failed'] } },
    );
    for (const handle of [refused, excluded]) {
      await failureOf(handle);
      expect((await latest(handle.workflowId).describe()).runId).toBe(handle.firstExecutionRunId);
    }
  });

  test('each run of a cron workflow does its work', async () => {
    const gate = createGate(longhaul);
    const request = { agent: 'shell', instructions: gate.note('$TASK_ID') };
    const { workflowId } = await longhaul.startDirectly(request, { cronSchedule: '@every 1s' });
    await eventually(() => expect(new Set(gate.notes()).size).toBeGreaterThanOrEqual(2));
    await eventually(() => latest(workflowId).terminate());
  });

  test('the parent of a cancelled task catches a cancellation that holds the record', async ({ onTestFinished }) => {
    const connection = await NativeConnection.connect({ address: longhaul.temporalAddress });
    onTestFinished(() => connection.close());
    const workflowsPath = fileURLToPath(new URL('parent-workflow.js', import.meta.url));
    const worker = await Worker.create({
      connection,
      namespace: longhaul.temporalNamespace,
      taskQueue: 'parents',
      workflowsPath,
    });
    const task_id = randomUUID();
    const caught = await worker.runUntil(async () => {
      const args = [{ task_id, command: ['sleep', '600'] }];
      const handle = await longhaul.temporal.workflow.start('parent', {
        taskQueue: 'parents',
        workflowId: randomUUID(),
        args,
      });
      await longhaul.until(task_id, { status: 'running' });
      await longhaul.client.cancel(task_id);
      return handle.result();
    });
    expect(caught).toEqual({ isCancellation: true, details: [await longhaul.client.get(task_id)] });
    expect(await replay({ child: await longhaul.workflow(task_id).fetchHistory() })).toEqual({ child: 'ok' });
  });
});

describe.concurrent('what Temporal shows', () => {
  test('the status query follows a wait for a person', async () => {
    const agent = await startMockAgent(longhaul);
    const expectQuery = (fields) =>
      eventually(async () => expect(await longhaul.workflow(agent.id).query(statusQuery)).toMatchObject(fields));
    const question = { type: 'question', question_id: 'q', kind: 'question', text: 'Which?', options: [] };
    for (const offset of [0, 2]) {
      expect((await agent.post('agent/events', { offset, events: [question] })).status).toBeLessThan(300);
      await expectQuery({ status: 'running', needs_input: true, message: 'Waiting for a person to answer.' });
      const answer = { type: 'answer', question_id: 'q', by: 'person', text: 'That one' };
      expect((await agent.post('agent/events', { offset: offset + 1, events: [answer] })).status).toBeLessThan(300);
      await expectQuery({ status: 'running', needs_input: false, message: null });
    }
  });

  test('a Schedule that is paused or unpaused in Temporal stays so, and its trigger follows', async () => {
    const triggers = triggersOf(longhaul);
    const trigger = await triggers.create({ cron: '0 0 1 1 *', prompt: 'true' });
    const schedule = longhaul.temporal.schedule.getHandle(`trigger-${trigger.trigger_id}`);
    const isPaused = async () => (await schedule.describe()).state.paused;

    await schedule.pause();
    // A run raises the trigger's revision, and that sync must not undo the pause.
    await triggers.call('POST', `/${trigger.trigger_id}/fire`);
    await triggers.until(trigger, { paused: true });
    expect(await isPaused()).toBe(true);

    await triggers.call('POST', `/${trigger.trigger_id}/resume`);
    await eventually(async () => expect(await isPaused()).toBe(false));
    await triggers.call('POST', `/${trigger.trigger_id}/pause`);
    await eventually(async () => expect(await isPaused()).toBe(true));
    await schedule.unpause();
    await triggers.until(trigger, { paused: false });
    expect(await isPaused()).toBe(false);
  });
});
