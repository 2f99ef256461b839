import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { openPostgres } from '../../src/db/postgres.js';
import { requireTask } from '../../src/tasks/rows.js';
import { noteTaskNews } from '../../src/webhooks/outbox.js';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { tempFolder } from '../support/longhaul-process.js';
import { startProduction, startServers } from '../support/production.js';
import { removeFolder } from '../support/remove-folder.js';
import { triggersOf } from '../support/triggers.js';

const folder = tempFolder();
const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
const receiver = { up: false, refused: 0, taken: [], url: '' };
let servers, longhaul, triggers, https;

beforeAll(async () => {
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost'];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject], {
    stdio: 'ignore',
  });
  https = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (request, response) => {
    void json(request).then((body) => {
      if (receiver.up) receiver.taken.push({ path: request.url, ...body });
      else receiver.refused++;
      response.writeHead(receiver.up ? 200 : 503, { 'retry-after': '10' }).end();
    });
  }).listen(0, '127.0.0.1');
  await once(https, 'listening');
  receiver.url = `https://localhost:${https.address().port}`;

  servers = await startServers();
  const env = {
    NODE_EXTRA_CA_CERTS: cert,
    LONGHAUL_ALLOWED_HOSTS: '127.0.0.1',
    LONGHAUL_WEBHOOK_DELAY_PERCENT: '10',
    LONGHAUL_SWEEP_SECONDS: '1',
    LONGHAUL_MAX_CONCURRENT: '5',
    LONGHAUL_MAX_QUEUED: '0',
  };
  longhaul = await startProduction(servers, { env, workers: 2 });
  triggers = triggersOf(longhaul);
});
afterAll(async () => {
  await longhaul?.stop();
  await servers?.stop();
  https?.close();
  await removeFolder(folder);
});

const killAll = (parts) => Promise.all(parts.map((part) => part.kill()));
const startAll = (parts) => Promise.all(parts.map((part) => part.start()));
const subscribe = async (fields) =>
  (await longhaul.http('POST', '/api/v1/webhooks', { name: 'team', url: `${receiver.url}/team`, ...fields })).body;

test('each trigger mode fires exactly once, and notifications arrive in order, across kill -9', async () => {
  const gate = createGate(longhaul);
  const log = (mode) => ({ prompt: gate.note(mode) });
  await longhaul.put('agents', 'watched', { type: 'shell' });
  await subscribe({ agent_filter: ['watched'] });
  await longhaul.run({ agent: 'watched', instructions: 'true', webhook_url: `${receiver.url}/own` });

  const command = await triggers.create({ ...log('command'), command: `${gate.note('check')}; ${gate.wait}` });
  const poll = await triggers.create({ ...log('poll'), command: gate.wait.match(/\[.*\]/)[0], poll_interval: 1 });
  const webhook = await triggers.create(log('webhook'));
  await eventually(async () => expect((await triggers.get(poll.trigger_id)).checks).toBeGreaterThan(1));
  await eventually(() => expect([gate.notes(), receiver.refused >= 2]).toEqual([['check'], true]));
  // Both fall due while no worker lives. The schedule names one second of one year.
  const due = new Date(Date.now() + 10_000);
  const [year, month, day, hour, minute, second] = due.toISOString().split(/\D/).map(Number);
  const schedule = await triggers.create({
    ...log('schedule'),
    cron: `${second} ${minute} ${hour} ${day} ${month} * ${year}`,
  });
  const timer = await triggers.create({ ...log('timer'), seconds: 3 });

  await killAll(longhaul.workers);
  expect((await fetch(webhook.fire_url, { method: 'POST' })).status).toBe(200);
  await killAll(longhaul.apis);
  gate.open();
  receiver.up = true;
  await sleep(due.getTime() - Date.now());
  await startAll([...longhaul.apis, ...longhaul.workers]);
  expect((await fetch(webhook.fire_url, { method: 'POST' })).status).toBe(409);
  // Once more, now in the middle of the deliveries.
  await eventually(async () => expect((await triggers.get(timer.trigger_id)).status).not.toBe('waiting'));
  await killAll(longhaul.workers);
  await startAll(longhaul.workers);

  await triggers.until(schedule, { status: 'waiting', fire_count: 1 });
  const runs = await triggers.list(`status=all&schedule_id=${schedule.trigger_id}`);
  for (const trigger of [timer, command, poll, webhook, ...runs])
    await triggers.until(trigger, { status: 'responded' });
  expect(gate.notes().sort()).toEqual(['check', 'command', 'poll', 'schedule', 'timer', 'webhook']);
  // A post that a kill cuts short is sent again.
  const taken = (path) => [
    ...new Set(receiver.taken.filter((post) => post.path === path).map((post) => post.status ?? post.event_type)),
  ];
  await eventually(() => expect([taken('/own'), taken('/team')]).toEqual([['running', 'completed'], ['completed']]), {
    timeout: 90_000,
  });
  await eventually(async () =>
    expect(await longhaul.sql('select from webhook_deliveries where webhook_id is null or due_at is not null')).toEqual(
      [],
    ),
  );
});

test('a trigger that fires at capacity waits for room', async () => {
  const gate = createGate(longhaul);
  await eventually(async () => expect(await longhaul.sql('select from tasks where slot is not null')).toEqual([]));
  await Promise.all([1, 2, 3, 4, 5].map(() => longhaul.submit({ command: ['sh', '-c', gate.wait] })));
  const made = await triggers.create({ prompt: 'echo at last', seconds: 0.1 });
  await triggers.until(made, { status: 'fired', message: expect.stringContaining('The queue is full') });
  gate.open();
  expect(await triggers.until(made, { status: 'responded' })).toMatchObject({
    response_text: 'at last\n',
    message: null,
  });
});

test("a waiting trigger's history stays short however often it is woken", async () => {
  const made = await triggers.create({ prompt: 'true', seconds: 3600 });
  const { runId } = await eventually(() => triggers.workflow(made).describe());
  await eventually(async () => {
    await triggers.workflow(made).signal('triggerChanged');
    expect((await triggers.workflow(made).describe()).runId).not.toBe(runId);
  });
  expect(await triggers.get(made.trigger_id)).toMatchObject({ status: 'waiting', next_at: made.next_at });
  await triggers.call('POST', `/${made.trigger_id}/fire`);
  expect(await triggers.workflow(made).result()).toBe('responded');
});

test('an ending brings the news of running if that was never recorded, and neither an answered question nor endless doubt is news', async () => {
  receiver.up = true;
  const { task_id } = await longhaul.run({ command: ['true'], webhook_url: `${receiver.url}/quick` });
  const left = () => longhaul.sql('select from webhook_deliveries where task_id = $1', [task_id]);
  await eventually(async () => expect(await left()).toEqual([]));
  receiver.taken = [];
  await subscribe({ events: ['needs_input'], idle_threshold_seconds: 1 });

  const { db, close } = openPostgres(longhaul.env.DATABASE_URL);
  onTestFinished(close);
  const task = await requireTask(db, task_id);
  // Counted before the commit, since the held row is dropped a second later.
  await db.transaction().execute(async (transaction) => {
    await noteTaskNews(transaction, task, { type: 'needs_input', questionId: 'answered', text: 'Which?' });
    const held = transaction.selectFrom('webhook_deliveries').select('status').where('task_id', '=', task_id);
    expect(await held.execute()).toEqual([{ status: 'held' }]);
  });
  await noteTaskNews(db, task, { type: 'ended' });
  await eventually(async () => expect(await left()).toEqual([]));
  expect(receiver.taken).toMatchObject([{ status: 'running', completed_at: null }, { status: 'completed' }]);

  await subscribe({ low_confidence_only: true });
  for (let count = 0; count < 12; count++) await noteTaskNews(db, task, { type: 'low_confidence', text: 'NUL \0 too' });
  expect(await left()).toHaveLength(10);
});

test('production takes no plain http, and no certificate for another name', async () => {
  expect((await subscribe({ url: receiver.url.replace('https', 'http') })).validation_errors).toEqual([
    'url: must be an https URL',
  ]);
  const { webhook_id } = await subscribe({
    url: receiver.url.replace('localhost', '127.0.0.1') + '/x',
    enabled: false,
  });
  const { body } = await longhaul.http('POST', `/api/v1/webhooks/${webhook_id}/test`);
  expect(body).toMatchObject({ status: 'failed', error: expect.stringContaining('does not match') });
});

test('a delivery whose webhook is disabled just before its attempt stays in the history', async () => {
  const { webhook_id } = await subscribe({ enabled: false, url: `${receiver.url}/disabled` });
  await longhaul.sql(
    `insert into webhook_deliveries (webhook_id, payload, status, due_at) values ($1, '{}', 'pending', now())`,
    [webhook_id],
  );
  await eventually(async () => {
    const { body } = await longhaul.http('GET', `/api/v1/webhooks/${webhook_id}/deliveries`);
    expect(body.deliveries).toMatchObject([{ status: 'dropped', attempts: 0, next_attempt_at: null }]);
  });
});

test('a webhook keeps its last 200 deliveries, 50 to a page', async () => {
  const { webhook_id } = await subscribe({ enabled: false });
  const path = `/api/v1/webhooks/${webhook_id}`;
  await longhaul.sql(
    `insert into webhook_deliveries (webhook_id, payload, status)
     select $1, json_build_object('summary', n::text), 'delivered' from generate_series(1, 230) n`,
    [webhook_id],
  );
  await longhaul.http('POST', `${path}/test`);
  const pages = [];
  for (let cursor = ''; cursor !== null;) {
    const { body } = await longhaul.http('GET', `${path}/deliveries?cursor=${cursor}`);
    pages.push(body.deliveries);
    cursor = body.next_cursor;
  }
  expect([pages.map((page) => page.length), pages[0][0].event_type, pages[3][49].summary]).toEqual([
    [50, 50, 50, 50],
    'test',
    '32',
  ]);
  expect(await longhaul.sql('select from webhook_deliveries where webhook_id = $1', [webhook_id])).toHaveLength(200);
});
