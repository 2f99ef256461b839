// Some load balancers end every response after a fixed time, however busy it is.
import OpenAI from 'openai';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Longhaul } from '../../src/client/index.js';
import { eventually } from '../support/eventually.js';
import { MOCK_AGENT, attachToAgent } from '../support/mock-agent.js';
import { startHttpFaultProxy } from '../support/servers/http-fault-proxy.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal();
});
afterAll(() => longhaul?.stop());

/** Ends each response after 2 s: with a 504 if it has not begun, and by closing the connection if it has. */
async function startBalancer({ url, apiKey }) {
  const proxy = await startHttpFaultProxy(url);
  onTestFinished(() => proxy.stop());
  const cuts = [];
  proxy.inject(
    () => true,
    (call) => {
      const timer = setTimeout(() => {
        cuts.push(call.url);
        if (call.response.headersSent) call.hangUp();
        else call.refuse(504);
      }, 2000);
      call.response.once('close', () => clearTimeout(timer));
      return call.pass().catch(() => undefined);
    },
  );
  const openai = new OpenAI({ baseURL: `${proxy.url}/v1`, apiKey, organization: null, project: null, maxRetries: 20 });
  return { cuts, openai, client: new Longhaul({ url: proxy.url, apiKey }) };
}

async function startChat(server, model, call) {
  await server.put('agents', model, MOCK_AGENT);
  const answer = call({ model, messages: [{ role: 'user', content: 'Hello' }] }).catch((error) => error);
  const id = await eventually(async () => (await server.client.list({ agent: model })).tasks[0].task_id);
  return { answer, id };
}

test('a followed log and a wait go on through the cuts, and a cut wait is not taken for an outage', async () => {
  const { client, cuts } = await startBalancer(longhaul);
  const id = await longhaul.submit('for n in 1 2 3 4 5; do echo $n; sleep 1; done');
  const sleeper = await longhaul.submit('sleep 600');
  const [log, record, polled] = await Promise.all([
    client.logs(id, { follow: true }),
    client.wait(id),
    client.poll(sleeper, 30),
  ]);
  expect(log).toBe('1\n2\n3\n4\n5\n');
  expect([record.status, polled.completed_at]).toEqual(['completed', null]);
  expect(cuts).toEqual(expect.arrayContaining([expect.stringMatching(/logs/), `/api/v1/tasks/${id}?wait=30`]));
  await longhaul.client.cancel(sleeper);
  expect(await longhaul.client.wait(sleeper)).toMatchObject({ error: 'The task was cancelled.' });
});

test("a chat call that is cut cancels its task, and the task's error and the retry name the cause and the cure", async () => {
  const { openai } = await startBalancer(longhaul);
  const { answer, id } = await startChat(longhaul, 'cut', (request) =>
    openai.chat.completions.stream(request).finalContent(),
  );
  const words = /connection closed after \d+ s.*load balancer.*LONGHAUL_CHAT_ON_HANG_UP=keep/;
  expect(await longhaul.client.wait(id)).toMatchObject({
    reason: 'user_cancelled',
    error: expect.stringMatching(words),
  });
  expect((await answer).message).toMatch(words);
});

test("with LONGHAUL_CHAT_ON_HANG_UP=keep, the task runs on, and the client's retry gets its answer", async () => {
  const keeping = await startOnSharedTemporal({ LONGHAUL_CHAT_ON_HANG_UP: 'keep' });
  onTestFinished(() => keeping.stop());
  const { openai, cuts } = await startBalancer(keeping);
  const { answer, id } = await startChat(keeping, 'kept', (request) => openai.chat.completions.create(request));
  const agent = await attachToAgent(keeping, id);
  await eventually(() => expect(cuts.length).toBeGreaterThan(1));
  await agent.end(undefined, { result_text: 'At last' });
  expect((await answer).choices[0].message.content).toBe('At last');
  expect((await keeping.client.list()).tasks).toMatchObject([{ task_id: id, status: 'completed' }]);
});
