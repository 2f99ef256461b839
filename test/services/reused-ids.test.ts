// Workflows know a task by its id, and a caller may give a deleted task's id to a new one.
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startMockAgent } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startProduction } from '../support/production.js';
import { startTemporal } from '../support/servers/temporal.js';
import { sharedServers } from '../support/shared-servers.js';

let temporal, longhaul;
beforeAll(async () => {
  // These tests kill Temporal, so they cannot use the shared server.
  temporal = await startTemporal();
  longhaul = await startProduction({ ...sharedServers(), temporal });
});
afterAll(async () => {
  await longhaul?.stop();
  await temporal?.stop();
});

const remove = (id) => longhaul.http('DELETE', `/api/v1/tasks/${id}`);

test('an ended task cannot be deleted while its workflow is open and could affect a reused id', async () => {
  const task_id = randomUUID();
  const response = await longhaul.withoutWorker(async () => {
    await longhaul.submit('true', { task_id });
    // Simulates a worker that died just after it recorded the ending.
    await longhaul.sql(
      `update tasks set status = 'failed', reason = 'launch_failed', ended_at = now() where task_id = $1`,
      [task_id],
    );
    return remove(task_id);
  });
  expect([response.status, response.text]).toEqual([409, expect.stringContaining('workflow is still open')]);

  await longhaul.closed(task_id);
  expect((await remove(task_id)).status).toBe(204);
  expect(await longhaul.run('true', { task_id })).toMatchObject({ status: 'completed', attempt: 1 });
});

test('a controller is notified when a task with a reused id is terminated', async () => {
  const controller = await startLoopbackServer(() => 200);
  const fields = { task_id: randomUUID(), callback_url: controller.url };
  await longhaul.closed(await longhaul.submit('true', fields));
  await longhaul.temporal.workflow.getHandle(`notify-${fields.task_id}`).result();
  expect((await remove(fields.task_id)).status).toBe(204);

  await longhaul.until(await longhaul.submit('sleep 600', fields), { status: 'running' });
  await longhaul.workflow(fields.task_id).terminate();
  await eventually(() =>
    expect(controller.requests.map(({ body }) => JSON.parse(body).status)).toEqual(['completed', 'cancelled']),
  );
  await controller.stop();
});

/** Ends a mock agent's task, and waits for its clean-up. */
async function complete(agent) {
  expect((await agent.post('callback', { status: 'completed' })).status).toBe(200);
  await longhaul.closed(agent.id);
}

test("a deleted task's token does not work for the next task with its id", async () => {
  const task_id = randomUUID();
  const deleted = await startMockAgent(longhaul, { task_id });
  await complete(deleted);
  expect((await remove(task_id)).status).toBe(204);

  const next = await startMockAgent(longhaul, { task_id });
  expect(await deleted.post('checkin')).toMatchObject({ status: 403, body: { code: 'invalid_token' } });
  await complete(next);
});

test('a token expires five minutes after its task ends, even if the task is kept', async () => {
  const agent = await startMockAgent(longhaul);
  await complete(agent);
  const repeatCallbackAfter = async (age) => {
    await longhaul.sql('update tasks set ended_at = now() - $2::interval where task_id = $1', [agent.id, age]);
    return agent.post('callback', { status: 'completed' });
  };
  expect(await repeatCallbackAfter('4 minutes')).toMatchObject({ status: 200 });
  expect(await repeatCallbackAfter('6 minutes')).toMatchObject({ status: 403, body: { code: 'invalid_token' } });
});

test('a task can be deleted while Temporal is down', async () => {
  const id = await longhaul.submit('true');
  await longhaul.closed(id);
  await temporal.kill();
  const answer = await remove(id).finally(() => temporal.start());
  expect(answer.status).toBe(204);
});
