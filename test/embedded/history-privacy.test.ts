import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal();
});
afterAll(() => longhaul?.stop());

/** All bytes of the closed workflow's history, with its summaries, activity results and outcome. */
async function historyOf(id) {
  await longhaul.closed(id);
  const { events } = await longhaul.workflow(id).fetchHistory();
  return Buffer.concat(events.map((event) => event.constructor.encode(event).finish())).toString();
}

/** The record that the workflow returns or fails with. */
const recordInHistory = (id) =>
  longhaul
    .workflow(id)
    .result()
    .catch((error) => error.cause.details[0]);

async function rerun(id) {
  const { body } = await longhaul.http('POST', `/api/v1/tasks/${id}/rerun`);
  return longhaul.client.wait(body.task_id);
}

describe.concurrent("Temporal's history", () => {
  test.for([
    ['a prompt', { agent: 'shell', instructions: 'true zebra quartz' }, 'true zebra quartz', 'shell'],
    ['a prompt that fails', { agent: 'shell', instructions: 'false zebra quartz' }, 'false zebra quartz', 'shell'],
    ['a command', { command: ['true', 'zebra', 'quartz'] }, 'true zebra quartz', 'task'],
  ])('has no word of %s, although the API names the task after it', async ([, request, name, neutralName]) => {
    const record = await longhaul.run(request);

    expect(record.name).toBe(name);
    const history = await historyOf(record.task_id);
    expect(history).toContain(record.task_id);
    expect(history.match(/zebra|quartz/g)).toBeNull();
    expect(await recordInHistory(record.task_id)).toEqual({ ...record, name: neutralName });
  });

  test('has no word of a chat message, also when its task is run again', async () => {
    const messages = [{ role: 'user', content: 'true walrus granite' }];
    await longhaul.http('POST', '/v1/chat/completions', { model: 'shell', messages });
    const [record] = (await longhaul.client.list({ q: 'walrus' })).tasks;

    for (const { task_id, name } of [record, await rerun(record.task_id)]) {
      expect(name).toBe('true walrus granite');
      expect((await historyOf(task_id)).match(/walrus|granite/g)).toBeNull();
    }
  });

  test('has a name that the user gave, also when the task is run again', async () => {
    const record = await longhaul.run('true zebra quartz', { name: 'Nightly build' });

    for (const { task_id } of [record, await rerun(record.task_id)]) {
      const history = await historyOf(task_id);
      expect(history).toContain('shell: `Nightly build`');
      expect(history.match(/zebra|quartz/g)).toBeNull();
      expect(await recordInHistory(task_id)).toMatchObject({ name: 'Nightly build' });
    }
  });

  test('has the default name of a direct start, whose request it holds anyway', async () => {
    const args = [{ agent: 'shell', instructions: 'true direct' }];
    const options = { taskQueue: 'longhaul', workflowId: randomUUID(), args };
    const record = await longhaul.temporal.workflow.execute('runTask', options);

    expect(record.name).toBe('true direct');
    expect(record).toEqual(await longhaul.client.get(record.task_id));
  });
});
