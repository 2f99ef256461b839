import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startEmbedded } from '../support/embedded.js';

// These need curl and Python, which `npm test` does not assume.
describe.each([
  ['unsigned callbacks', {}],
  ['signed callbacks', { CALLBACK_SIGNING_KEY: 'a-signing-key' }],
])('with %s', (_, settings) => {
  let longhaul;
  beforeAll(async () => {
    longhaul = await startEmbedded(settings);
  });
  afterAll(() => longhaul?.stop());

  test('curl submits a task and reads its record and log', async () => {
    const [record, log] = (await longhaul.example('curl.sh')).split('\n');
    expect(JSON.parse(record)).toMatchObject({ status: 'completed', result_text: 'Hello from curl\n' });
    expect(log).toBe('Hello from curl');
  });

  test('the Python agent reads its brief and calls back', async () => {
    expect(await longhaul.example('python-agent/run.js')).toBe('completed: 6 words\n');
    const [record] = (await longhaul.client.list({ limit: 1 })).tasks;
    // Only a callback carries metadata, so the exit code alone did not decide.
    expect(record.result_metadata).toEqual({ words: 6 });
  });
});
