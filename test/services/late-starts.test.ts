import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startWorkflow } from '../../src/features/tasks/start-workflow.js';
import { requireTask } from '../../src/features/tasks/store/reads.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { Temporal } from '../../src/platform/temporal/connect.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

const servers = sharedServers();
let longhaul, database;
beforeAll(async () => {
  longhaul = await startProduction(servers);
  database = openPostgres(longhaul.env.DATABASE_URL);
});
afterAll(async () => {
  await database?.close();
  await longhaul?.stop();
});

const rowOf = (id) => requireTask(database.db, id);
const latestRun = async (id) => (await longhaul.workflow(id).describe()).runId;
/** Simulates a process that read the task before it had a workflow, and was delayed before starting one. */
function startLate(task) {
  const temporal = new Temporal(longhaul.temporal.connection, longhaul.temporalNamespace);
  return startWorkflow({ db: database.db, temporal }, { ...task, run_id: null });
}

async function completedTask(fields = {}) {
  const { task_id } = await longhaul.run('true', fields);
  expect(await longhaul.closed(task_id)).toBe('COMPLETED');
  return rowOf(task_id);
}

test('a start that arrives after the workflow has closed opens no second run, even after a delete', async () => {
  const task = await completedTask();
  expect(await startLate(task)).toBe(task.run_id);

  expect((await longhaul.http('DELETE', `/api/v1/tasks/${task.task_id}`)).status).toBe(204);
  await startLate(task);
  expect(await latestRun(task.task_id)).toBe(task.run_id);
});

test('a terminated workflow is not restarted, although the response to its start was lost', async () => {
  const task = await longhaul.withoutWorker(async () => {
    const started = await rowOf(await longhaul.submit('true'));
    await longhaul.workflow(started.task_id).terminate();
    await longhaul.sql('update tasks set run_id = null where task_id = $1', [started.task_id]);
    return started;
  });

  expect(await longhaul.client.wait(task.task_id)).toMatchObject({ reason: 'terminated', attempt: 0 });
  expect(await latestRun(task.task_id)).toBe(task.run_id);
});

test('a run without a memo is recognised by the run id in the record', async () => {
  const task_id = randomUUID();
  const args = [{ task_id, command: ['true'] }];
  await longhaul.temporal.workflow.execute('runTask', { taskQueue: 'longhaul', workflowId: `task-${task_id}`, args });
  const task = await rowOf(task_id);

  expect(await startLate(task)).toBe(task.run_id);
  expect(await latestRun(task_id)).toBe(task.run_id);
});

test("a new task can reuse a deleted task's id, and the old task's late start does not affect it", async () => {
  const task_id = randomUUID();
  const first = await completedTask({ task_id });
  await longhaul.http('DELETE', `/api/v1/tasks/${task_id}`);

  const second = await completedTask({ task_id });
  expect(second.run_id).not.toBe(first.run_id);
  await startLate(first);
  expect(await latestRun(task_id)).toBe(second.run_id);
});
