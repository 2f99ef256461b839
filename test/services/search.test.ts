import { mkdirSync, writeFileSync } from 'node:fs';
import { createOpenAI } from '@ai-sdk/openai';
import { generateText } from 'ai';
import OpenAI from 'openai';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { createGate } from '../support/agents.js';
import { startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { claudeHistory } from '../support/history-files.js';
import { tempFolder } from '../support/longhaul-process.js';
import { attachToAgent, MOCK_AGENT } from '../support/mock-agent.js';
import { startProduction } from '../support/production.js';
import { removeFolder } from '../support/remove-folder.js';
import { searchSuite } from '../support/search-suite.js';
import { sharedServers } from '../support/shared-servers.js';

const servers = sharedServers();

describe('on PostgreSQL', () => {
  searchSuite(async () => openPostgres(await servers.postgres.createDatabase()));
});

describe('with two APIs and two workers', () => {
  let longhaul;
  beforeAll(async () => {
    const env = { LONGHAUL_RUNTIME: 'local', LONGHAUL_SUMMARY_AGENT: 'writer', LONGHAUL_MAX_CONCURRENT: '20' };
    longhaul = await startProduction(servers, { apis: 2, workers: 2, env });
  });
  afterAll(() => longhaul?.stop());
  const get = async (path) => (await longhaul.http('GET', `/api/v1${path}`)).body;

  test('each session is summarised once, five at a time', async () => {
    // The writers are held, so that all eight would run together if nothing limited them.
    const gate = createGate(longhaul);
    await longhaul.put('agents', 'writer', { command: ['sh', '-c', `${gate.wait}; sleep 1`] });
    for (let count = 0; count < 8; count++)
      await longhaul.drivers[count % 2].http('POST', '/api/v1/sessions/import', claudeHistory([`Session ${count}`]));
    await eventually(async () => expect((await longhaul.sql('select from tasks')).length).toBeGreaterThanOrEqual(5));
    gate.open();
    const ended = `select from session_summaries where error like '%gave no text%'`;
    await eventually(async () => expect(await longhaul.sql(ended)).toHaveLength(8), { timeout: 90_000, interval: 500 });
    const tasks = await longhaul.sql(`select metadata->>'summary_of' as id,
      (select count(*)::int from tasks where created_at <= one.created_at and ended_at > one.created_at) as beside
      from tasks as one`);
    expect([tasks.length, new Set(tasks.map(({ id }) => id)).size]).toEqual([8, 8]);
    expect(Math.max(...tasks.map(({ beside }) => beside))).toBe(5);
    await longhaul.http('DELETE', '/api/v1/agents/writer');
  });

  test('a 50 MB transcript is indexed whole and once, although the API is killed in the middle', async () => {
    const line = (number) => `GET /api/orders/item${number % 301} ${'='.repeat(230)}\n`;
    const turns = Array.from({ length: 100 }, (_, turn) => ({
      tool: 'Bash',
      output: `${Array.from({ length: 2000 }, (_, number) => line(number)).join('')}marker${turn} seen`,
    }));
    const file = claudeHistory(['Read the log', ...turns]);
    expect(file.length).toBeGreaterThan(50e6);
    const sending = longhaul.drivers[1].http('POST', '/api/v1/sessions/import', file).catch(() => 'cut');
    await eventually(async () => expect((await get('/sessions?q=marker3')).sessions).toHaveLength(1));
    await longhaul.apis[1].kill();
    await sending;
    // Expires the lease, which would otherwise last another half minute.
    await longhaul.sql(`update session_index set leased_until = now()`);
    const all = Array.from({ length: 25 }, (_, index) => `"marker${index * 4 + 3} seen"`).join(' ');
    await eventually(async () => expect((await get(`/sessions?q=${all}`)).sessions).toHaveLength(1), {
      timeout: 100_000,
      interval: 1000,
    });
    expect(await longhaul.sql(`select sum(length(text))::int from session_entries where kind = 'tool_result'`)).toEqual(
      [{ sum: turns.reduce((sum, { output }) => sum + output.length, 0) }],
    );
    await longhaul.apis[1].start();
  });

  test("a chat call whose API is killed gets its task's answer from another", async () => {
    await longhaul.put('agents', 'puppet', MOCK_AGENT);
    let tries = 0;
    const balance = (url, init) => fetch(longhaul.drivers[tries++ === 0 ? 1 : 0].url + new URL(url).pathname, init);
    const openai = new OpenAI({ baseURL: `${longhaul.url}/v1`, apiKey: longhaul.apiKey, fetch: balance });
    const answer = openai.chat.completions
      .create({ model: 'puppet', messages: [{ role: 'user', content: 'Hello' }] })
      .withResponse();
    const tasks = async () => (await longhaul.client.list({ agent: 'puppet' })).tasks;
    const agent = await attachToAgent(longhaul, await eventually(async () => (await tasks())[0].task_id));
    await longhaul.apis[1].kill();
    await agent.end(undefined, { result_text: 'Still here' });
    expect((await answer).data.choices[0].message.content).toBe('Still here');
    expect([tries, (await tasks()).length]).toEqual([2, 1]);
  });

  test('an AI SDK call, which does not mark its retries, also gets its answer from another API', async () => {
    await longhaul.apis[1].start();
    await longhaul.put('agents', 'marionette', MOCK_AGENT);
    let tries = 0;
    const balance = (url, init) => fetch(longhaul.drivers[tries++ === 0 ? 1 : 0].url + new URL(url).pathname, init);
    const provider = createOpenAI({ baseURL: `${longhaul.url}/v1`, apiKey: longhaul.apiKey, fetch: balance });
    const answer = generateText({ model: provider.chat('marionette'), prompt: 'Hello' });
    const tasks = async () => (await longhaul.client.list({ agent: 'marionette' })).tasks;
    const agent = await attachToAgent(longhaul, await eventually(async () => (await tasks())[0].task_id));
    await longhaul.apis[1].kill();
    await agent.end(undefined, { result_text: 'Still here' });
    expect([(await answer).text, tries, (await tasks()).length]).toEqual(['Still here', 2, 1]);
  });

  test('a retry finds the active task of a call that a 0.1 API took', async () => {
    await longhaul.put('agents', 'doll', MOCK_AGENT);
    const body = { model: 'doll', messages: [{ role: 'user', content: 'Hello' }] };
    const post = (headers) => longhaul.drivers[0].http('POST', '/v1/chat/completions', body, { headers });
    const first = post({});
    const tasks = async () => (await longhaul.client.list({ agent: 'doll' })).tasks;
    const agent = await attachToAgent(longhaul, await eventually(async () => (await tasks())[0].task_id));
    await longhaul.sql(`with taken as (delete from open_chat_calls returning fingerprint, task_id)
      insert into chat_calls select * from taken`);
    const retry = post({ 'x-stainless-retry-count': '1' });
    await eventually(async () => expect(await longhaul.sql('select from open_chat_calls')).toHaveLength(1));
    await agent.end();
    await first;
    expect([(await retry).headers.get('longhaul-task-id'), (await tasks()).length]).toEqual([agent.id, 1]);
  });

  test('a server that is not embedded reads no HOME', async () => {
    expect((await longhaul.http('POST', '/api/v1/indexer/refresh')).status).toBe(409);
  });
});

test('`dev --watch-history` imports by itself, and nothing is summarised until that is configured', async () => {
  const HOME = tempFolder();
  mkdirSync(`${HOME}/.claude/projects/-zoo`, { recursive: true });
  writeFileSync(`${HOME}/.claude/projects/-zoo/a.jsonl`, claudeHistory(['A watched pot']));
  const longhaul = await startEmbedded({ HOME });
  onTestFinished(async () => {
    await longhaul.stop();
    await removeFolder(HOME);
  });
  const find = async () => (await longhaul.http('GET', '/api/v1/sessions?q=pot')).body.sessions;
  expect(await find()).toEqual([]);
  await longhaul.server.signal('SIGTERM');
  longhaul.server.args.push('--watch-history');
  await longhaul.server.start();
  await eventually(async () => expect(await find()).toHaveLength(1));
  const base = `/api/v1/sessions/${(await find())[0].session_id}`;
  expect((await longhaul.http('GET', base)).body.summary.status).toBe('off');
  expect((await longhaul.http('POST', `${base}/summarize`)).status).toBe(409);
  expect((await longhaul.client.list()).tasks).toEqual([]);
});
