import { afterAll, beforeAll, expect, test } from 'vitest';
import { SUMMARISER } from '../../src/contract/api/api-keys.js';
import { CHECK_TAG } from '../../src/contract/workflow/trigger-names.js';
import { readOverview } from '../../src/features/dashboard/overview.js';
import { issueTicket } from '../../src/features/dashboard/tickets.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

const servers = sharedServers();
let longhaul;
beforeAll(async () => {
  longhaul = await startProduction(servers, { apis: 2 });
});
afterAll(() => longhaul?.stop());

/** Follows the events of the second replica; every change in these tests is made through the first. */
async function listen(key) {
  const response = await fetch(`${longhaul.drivers[1].url}/api/v1/events`, {
    headers: { authorization: `Bearer ${key}` },
  });
  expect(response.headers.get('content-type')).toContain('text/event-stream');
  let text = '';
  const read = async () => {
    for await (const part of response.body.pipeThrough(new TextDecoderStream())) text += part;
  };
  const events = () => [...text.matchAll(/^data: (.*)\n/gm)].map(([, data]) => JSON.parse(data));
  const expectEvent = (event) => eventually(() => expect(events()).toContainEqual(expect.objectContaining(event)));
  return { events, expectEvent, ended: read() };
}

test("a listener gets another replica's changes, but not each log line, until its key is revoked", async () => {
  const { key } = (await longhaul.http('POST', '/api/v1/keys', { name: 'wall', role: 'read' })).body;
  const { events, expectEvent, ended } = await listen(key);
  await expectEvent({ type: 'sync' });
  const gate = createGate(longhaul);
  const task_id = await longhaul.submit(`${gate.wait}; for i in 1 2 3 4; do echo $i; sleep 0.4; done; ask Well?`);
  await expectEvent({ type: 'task', task_id, status: 'running' });
  gate.open();
  await expectEvent({ type: 'task', task_id, needs_input: true });
  await expectEvent({ type: 'output', task_id });
  expect(events().filter(({ status }) => status === 'running')).toHaveLength(2);
  expect((await longhaul.http('GET', '/api/v1/workload')).body).toMatchObject({
    running: 1,
    needs_input: 1,
    questions: [{ task_id, text: 'Well?' }],
  });

  await longhaul.client.reply(task_id, { text: 'Yes' });
  await expectEvent({ type: 'task', task_id, status: 'completed', reason: 'agent_done' });
  await longhaul.client.delete(task_id);
  await expectEvent({ type: 'task', task_id, status: null });
  await longhaul.put('skills', 'tidy', { instructions: 'Tidy up.' });
  await expectEvent({ type: 'changed', topic: 'registry' });
  await longhaul.http('DELETE', '/api/v1/keys/wall');
  await ended;
});

test('Start task and Run again, repeated after a crash that lost the answer, each make one task', async () => {
  const sendTwice = async (path, body = undefined) => {
    const headers = { 'idempotency-key': crypto.randomUUID() };
    const first = (await longhaul.http('POST', path, body, { headers })).body;
    await longhaul.sql('update idempotency_keys set sealed_answer = null, held_until = now()');
    const second = (await longhaul.http('POST', path, body, { headers })).body;
    expect(second).toMatchObject({ task_id: first.task_id, deduplicated: true });
    await longhaul.closed(first.task_id);
    return first.task_id;
  };
  const id = await sendTwice('/api/v1/tasks', { command: ['true'], force: true });
  const again = await sendTwice(`/api/v1/tasks/${id}/rerun`);
  // The key is no part of the request, so an equal one with another key is still a duplicate.
  const headers = { 'idempotency-key': crypto.randomUUID() };
  const equal = await longhaul.http('POST', '/api/v1/tasks', { command: ['true'] }, { headers });
  expect(equal.body).toMatchObject({ task_id: id, deduplicated: true });
  for (const taskId of [id, again]) await longhaul.client.delete(taskId);
});

test("the overview's figures match the expected values for known tasks", async (context) => {
  const at = (minute) => (minute === null ? null : new Date(Date.UTC(2020, 0, 1, 10, minute)));
  // Created, launched, started and ended, in minutes after 10:00.
  for (const [agent, reason, cost, created, launched, started, ended] of [
    ['a', 'agent_done', 99, -2000, -2000, -1999, -1990],
    ['a', 'agent_done', 1.5, -2000, 5, 6, 10],
    ['a', 'agent_done', 0.25, 0, 20, 22, 70],
    ['a', 'timeout', null, 10, 10, 14, 80],
    ['b', 'user_cancelled', null, 2, null, null, 65],
    ['b', 'oom_killed', null, 130, 130, 131, 135],
  ]) {
    await longhaul.sql(
      `with task as (
        insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, status, priority, metadata, tags,
          agent, reason, cost_usd, created_at, started_at, ended_at)
        values (gen_random_uuid(), '', '', '', '', 'failed', 3, '{}', '[]', $1, $2, $3, $4, $6, $7) returning task_id)
      insert into attempts (task_id, attempt, token_hash, cleaned, launched_at)
      select task_id, 1, '', true, $5 from task where $5::timestamptz is not null`,
      [agent, reason, cost, ...[created, launched, started, ended].map(at)],
    );
  }
  const database = openPostgres(longhaul.env.DATABASE_URL);
  const { db } = database;
  context.onTestFinished(() => database.close());
  const now = at(150).getTime();
  const { totals, buckets, agents, failures } = await readOverview(db, { range: '24h', utcOffsetMinutes: 0, now });
  expect(totals).toMatchObject({ completed: 2, failed: 1, timed_out: 1, cancelled: 1, cost_usd: 1.75 });
  expect(totals).toMatchObject({ tokens_used: null, start_p50_seconds: (4 + 22) * 30 });
  expect(buckets.map((bucket) => bucket.queue_depth)).toEqual([...Array(22).fill(1), 3, 1, 0]);
  expect(buckets.slice(-3)).toMatchObject([
    { at: at(0).toISOString(), completed: 1, cost_usd: 1.5, start_p50_seconds: 22 * 60 },
    { completed: 1, timed_out: 1, cancelled: 1, start_p50_seconds: null },
    { failed: 1, cost_usd: null, start_p95_seconds: 60 },
  ]);
  expect(agents).toMatchObject([
    { agent: 'a', completed: 2 },
    { agent: 'b', failed: 1 },
  ]);
  expect(failures.map(({ reason }) => reason).sort()).toEqual(['oom_killed', 'timeout']);
  const inIndia = await readOverview(db, { range: '30d', utcOffsetMinutes: 330, now });
  expect(inIndia.buckets.at(-1).at).toBe('2019-12-31T18:30:00.000Z');
});

test("a day is 24 hours, and Longhaul's own tasks are counted apart, as the list counts them", async (context) => {
  const now = Date.UTC(2010, 0, 2, 12, 10);
  const check = { tags: [CHECK_TAG], metadata: { trigger_id: crypto.randomUUID() } };
  for (const { name, minutesAgo = 1, by = 'root', tags = [], metadata = {} } of [
    { name: 'too old', minutesAgo: 24 * 60 + 5 },
    { name: 'just inside', minutesAgo: 24 * 60 - 5 },
    { name: "a user's, with a check's tag", tags: check.tags },
    { name: 'check', ...check },
    { name: 'summary', by: SUMMARISER },
  ]) {
    await longhaul.sql(
      `insert into tasks (task_id, workflow_id, request_hash, dedupe_key, status, reason, priority, cost_usd, agent,
        name, created_at, ended_at, created_by, tags, metadata)
      values (gen_random_uuid(), '', '', '', 'failed', 'stalled', 3, 1, 'old', $1, $2, $2, $3, $4, $5)`,
      [name, new Date(now - minutesAgo * 60_000), by, JSON.stringify(tags), metadata],
    );
  }
  const database = openPostgres(longhaul.env.DATABASE_URL);
  context.onTestFinished(() => database.close());
  const overview = await readOverview(database.db, { range: '24h', utcOffsetMinutes: 0, now });
  expect(overview.since).toBe('2010-01-01T12:10:00.000Z');
  expect(overview.buckets.map(({ failed }) => failed)).toEqual([1, ...Array(23).fill(0), 1]);
  expect(overview.failures).toContainEqual({ reason: 'stalled', count: 2 });
  expect(overview.internal).toMatchObject({ failed: 2, cost_usd: 2 });
  const names = async (internal) => {
    const query = `reason=stalled&ended_since=${overview.since}&internal=${internal}`;
    return (await longhaul.http('GET', `/api/v1/tasks?${query}`)).body.tasks.map(({ name }) => name);
  };
  expect(await names(false)).toEqual(["a user's, with a check's tag", 'just inside']);
  expect(await names(true)).toEqual(['summary', 'check']);
});

test('the page is open under a strict policy, its data needs a key, and production takes no ticket', async () => {
  const open = (path, headers = {}) => longhaul.http('GET', path, undefined, { token: null, headers });
  const page = await open('/ui/tasks/new');
  expect(page.text).toContain('/ui/assets/main.js');
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(page.headers.get('content-security-policy')).not.toMatch(/unsafe|upgrade|https?:/);
  // Without a Cache-Control of its own, `fetch` adds `no-cache` to a conditional request.
  const conditional = { 'if-none-match': page.headers.get('etag'), 'cache-control': 'max-age=0' };
  expect((await open('/ui', conditional)).status).toBe(304);
  expect((await open('/ui/assets/..%2Frunner.mjs')).status).toBe(404);
  for (const path of ['events', 'me', 'workload', 'overview', 'services/x/health'])
    expect((await open(`/api/v1/${path}`)).status, path).toBe(401);
  expect((await longhaul.http('GET', '/api/v1/overview?range=year')).text).toContain('range:');
  const ticket = issueTicket({ secretKey: longhaul.env.LONGHAUL_SECRET_KEY, apiKey: longhaul.apiKey });
  expect((await longhaul.http('POST', '/api/v1/sign-in', { ticket }, { token: null })).status).toBe(403);
});
