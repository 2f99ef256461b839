// An activity that Temporal has given up on may still run, so a write can arrive late or twice.
import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { recordEnding } from '../../src/features/execution/ending.js';
import { markTaskProgress } from '../../src/features/tasks/store/lifecycle.js';
import { requireTask } from '../../src/features/tasks/store/reads.js';
import { openTestDatabase } from '../support/pglite.js';

let database, db;
beforeAll(async () => {
  database = await openTestDatabase();
  db = database.db;
});
afterAll(() => database?.close());

/** Stores a queued task that is at this attempt, and returns its id. */
async function addTask(attempt) {
  const taskId = randomUUID();
  const names = { workflow_id: taskId, request_hash: '', dedupe_key: '', name: '', metadata: '{}', tags: '[]' };
  const values = { task_id: taskId, status: 'queued', priority: 3, attempt, slot: 'held', ...names };
  await db.insertInto('tasks').values(values).execute();
  return taskId;
}

const markRunning = (taskId, attempt) => markTaskProgress(db, { taskId, attempt, status: 'running', message: null });

function end(taskId, reason) {
  const deps = { db, hooks: { onTaskChange: async () => undefined }, log: pino({ enabled: false }) };
  return recordEnding(deps as never, taskId, { reason });
}

test('late progress does not revive an ended task', async () => {
  const taskId = await addTask(1);
  await end(taskId, 'launch_failed');
  expect(await markRunning(taskId, 1)).toBeUndefined();
  expect(await requireTask(db, taskId)).toMatchObject({ status: 'failed', reason: 'launch_failed' });
});

test("an earlier attempt's progress is ignored, and the current attempt's is stored", async () => {
  const taskId = await addTask(2);
  expect(await markRunning(taskId, 1)).toBeUndefined();
  expect(await requireTask(db, taskId)).toMatchObject({ status: 'queued', attempt: 2 });
  expect(await markRunning(taskId, 2)).toMatchObject({ status: 'running', attempt: 2 });
});

test('a second ending does not replace the first', async () => {
  const taskId = await addTask(1);
  await end(taskId, 'launch_failed');
  const first = await requireTask(db, taskId);
  expect(await end(taskId, 'timeout')).toMatchObject({ status: 'failed', reason: 'launch_failed' });
  expect(await requireTask(db, taskId)).toEqual(first);
});
