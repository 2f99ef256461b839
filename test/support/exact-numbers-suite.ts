import { randomUUID } from 'node:crypto';
import { RawValue } from '@temporalio/common';
import { expect, test } from 'vitest';
import { attachToAgent, MOCK_AGENT } from './mock-agent.js';

const NUMBERS = '{"id":1234567890123456789,"version":3.10}';

/** Each database has a JSON parser of its own, so these run on both. */
export function exactNumberTests(current) {
  const textOf = async (path) => (await current().http('GET', `/api/v1${path}`)).text;

  test('numbers in a config and in metadata keep their digits, up to the agent and through a rerun', async () => {
    const longhaul = current();
    await longhaul.put('configs', 'exact', `{"content":${NUMBERS}}`);
    expect(await textOf('/configs/exact')).toContain(NUMBERS);
    const fields = `"instructions":"cat ~/configs/exact.json","configs":["exact"],"timeout_seconds":60.0`;
    const { body } = await longhaul.http('POST', '/api/v1/tasks', `{"agent":"shell",${fields},"metadata":${NUMBERS}}`);
    expect((await longhaul.client.wait(body.task_id)).result_text.replace(/\s/g, '')).toBe(NUMBERS);
    for (const part of ['', '/request', '/brief'])
      expect(await textOf(`/tasks/${body.task_id}${part}`), part).toContain(NUMBERS);
    expect((await longhaul.http('POST', `/api/v1/tasks/${body.task_id}/rerun`)).text).toContain(NUMBERS);
  });

  test("so do those of a Temporal client's request, and of an agent's callback", async () => {
    const longhaul = current();
    const id = randomUUID();
    const fields = JSON.stringify({ ...MOCK_AGENT, task_id: id }).slice(1, -1);
    const data = Buffer.from(`{${fields},"priority":2.0,"metadata":${NUMBERS}}`);
    const handle = await longhaul.startDirectly(
      RawValue.fromPayload({ metadata: { encoding: Buffer.from('json/plain') }, data }),
    );
    await longhaul.until(id, { priority: 2 });
    const agent = await attachToAgent(longhaul, id);
    await agent.end(`{"status":"completed","exit_code":0.0,"result_metadata":{"cost_usd":0.50,"found":${NUMBERS}}}`);
    expect(await handle.result()).toMatchObject({ status: 'completed', exit_code: 0, cost_usd: 0.5 });
    const record = await textOf(`/tasks/${id}`);
    expect(record).toContain(`"metadata":${NUMBERS}`);
    expect(record).toContain(`"found":${NUMBERS}`);
  });
}
