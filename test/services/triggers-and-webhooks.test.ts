import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { requireTask } from '../../src/features/tasks/store/reads.js';
import { sealRequests } from '../../src/features/triggers/requests.js';
import { queueTaskWebhooks } from '../../src/features/webhooks/outbox.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { tempFolder } from '../support/longhaul-process.js';
import { startProduction } from '../support/production.js';
import { removeFolder } from '../support/remove-folder.js';
import { sharedServers } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

const folder = tempFolder();
const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
const receiver = { up: false, refused: 0, taken: [], url: '' };
const servers = sharedServers();
let longhaul, triggers, https;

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

  const env = {
    NODE_EXTRA_CA_CERTS: cert,
    LONGHAUL_ALLOWED_HOSTS: '127.0.0.1',
    LONGHAUL_WEBHOOK_DELAY_PERCENT: '10',
    LONGHAUL_SWEEP_SECONDS: '1',
    LONGHAUL_MAX_CONCURRENT: '5',
    LONGHAUL_MAX_QUEUED: '0',
    LONGHAUL_RETENTION: '30d',
  };
  longhaul = await startProduction(servers, { env, workers: 2 });
  triggers = triggersOf(longhaul);
});
afterAll(async () => {
  await longhaul?.stop();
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
  // The schedule and the timer both fall due while the workers are down. The schedule matches one second only.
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
  // Kills the workers again, this time while they deliver the prompts.
  await eventually(async () => expect((await triggers.get(timer.trigger_id)).status).not.toBe('waiting'));
  await killAll(longhaul.workers);
  await startAll(longhaul.workers);

  await triggers.until(schedule, { status: 'completed', fire_count: 1 });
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

test("a cancelled agent's queued wake-up is not launched, even before reconciliation cancels it", async () => {
  await longhaul.sql('update queue_limits set max_queued = 1');
  onTestFinished(() => longhaul.sql('update queue_limits set max_queued = 0'));
  const id = await longhaul.submit(`wake --in 1h true; wake --in 1s true; exec sleep 600`);
  const { session_id } = await longhaul.client.get(id);
  const [queued, waiting] = await eventually(async () => {
    const wakes = await triggers.list(`session_id=${session_id}`);
    expect(wakes).toMatchObject([{ status: 'delivered' }, { status: 'waiting' }]);
    return wakes;
  });
  const { db, close } = openPostgres(longhaul.env.DATABASE_URL);
  onTestFinished(close);
  // Reconciliation cancels the waiting trigger first, so this lock keeps it from reaching the queued one.
  await db.transaction().execute(async (transaction) => {
    await transaction
      .selectFrom('triggers')
      .selectAll()
      .where('trigger_id', '=', waiting.trigger_id)
      .forUpdate()
      .execute();
    await longhaul.workflow(id).cancel();
    expect(await longhaul.client.wait(queued.task_id)).toMatchObject({ status: 'cancelled', attempt: 0 });
  });
  for (const wake of [queued, waiting]) await triggers.until(wake, { status: 'cancelled' });
});

test("a recreated Schedule keeps Temporal's rules if 0.1 stored it, and cron's rules otherwise", async () => {
  // Temporal reads what follows the # as a comment.
  const fields = { prompt: 'true', cron: '0 9 * 1 MON#3' };
  const [old, recent, stale] = await Promise.all([1, 2, 3].map(() => triggers.create(fields)));
  const handle = ({ trigger_id }) => longhaul.temporal.schedule.getHandle(`trigger-${trigger_id}`);
  const times = async (made) => (await handle(made).describe()).info.nextActionTimes.map((time) => time.toISOString());
  const thirdMondays = await times(old);
  expect(thirdMondays[0]).toMatch(/-01-(1[5-9]|2[01])T09/);
  await longhaul.sql('update triggers set cron_meaning = default where trigger_id = $1', [old.trigger_id]);
  await handle(old).delete();
  // Simulates a Schedule that a 0.1 worker recreated, and one whose listed times have run out.
  await handle(recent).update((previous) => ({ ...previous, spec: { cronExpressions: [fields.cron] } }));
  await handle(stale).update((previous) => ({ ...previous, spec: { startAt: new Date('2020-01-01') } }));

  await eventually(async () => {
    expect([await times(recent), await times(stale)]).toEqual([thirdMondays, thirdMondays]);
    const [first, ...later] = await times(old);
    expect(later).toContainEqual(expect.stringMatching(/-01-0[1-7]T09/));
    expect(await triggers.get(old.trigger_id)).toMatchObject({ cron_meaning: 'temporal', next_at: first });
  });
  expect((await longhaul.cli(['triggers', 'cancel', old.trigger_id])).stdout).toMatch(/^Read by +Temporal's rules/m);
});

test('a schedule that was stored without its definition is exported, and applying that makes no second one', async () => {
  const made = await triggers.create({ prompt: 'echo old', cron: '0 9 1 2 *' });
  const first = { agent: 'shell', instructions: 'echo old' };
  const sealed = sealRequests(new Keyring([longhaul.env.LONGHAUL_SECRET_KEY]), made.trigger_id, { first });
  await longhaul.sql('update triggers set sealed_requests = $1 where trigger_id = $2', [sealed, made.trigger_id]);
  const slug = `echo-old-${made.trigger_id.slice(0, 8)}`;
  const definition = (await longhaul.http('GET', '/api/v1/export')).body.triggers[slug];
  expect(definition).toEqual({ cron: made.cron, time_zone: 'UTC', task: first });
  const { changes } = (await longhaul.http('POST', '/api/v1/apply', { triggers: { [slug]: definition } })).body;
  expect(changes).toMatchObject([{ id: made.trigger_id, outcome: 'unchanged' }]);
  expect((await triggers.call('DELETE', `/${made.trigger_id}`)).body.status).toBe('cancelled');
});

test('retention keeps tasks and uploads only while a trigger, an agent or a session needs them', async () => {
  const upload = async (file_name) => {
    const { upload_id, upload_url } = (await longhaul.http('POST', '/api/v1/uploads/prepare', { file_name })).body;
    await fetch(upload_url, { method: 'PUT', body: `${file_name} ` });
    return (await longhaul.http('POST', '/api/v1/uploads/complete', { upload_id })).body.file_id;
  };
  const produce = async (name) => {
    const { task_id } = await longhaul.run(
      `printf '${name} ' > ${name}; finish --complete-task --message Done ${name}`,
    );
    return { task_id, file: (await longhaul.client.files(task_id))[0].id };
  };
  const [scheduled, pinned, earlier] = await Promise.all(['scheduled', 'pinned', 'earlier', 'unused'].map(upload));
  // Nothing needs this upload either, but it is never aged.
  await upload('fresh');
  const [output, reference, input] = await Promise.all(['output', 'reference', 'input'].map(produce));
  const [briefed, first] = await Promise.all([
    longhaul.run('echo briefed'),
    longhaul.run('echo work > work', { input_file_ids: [earlier, input.file] }),
  ]);
  const { session_id } = first;
  const middle = await longhaul.run({ session_id, instructions: 'true' });
  const last = await longhaul.run({ session_id, instructions: 'true' });
  await longhaul.put('agents', 'reader', { type: 'shell', reference_file_ids: [pinned] });
  const cron = '0 0 1 1 * 2090';
  const task = { agent: 'reader', agent_version: 1, instructions: 'cat ~/task_files/* ~/reference_files/*' };
  const schedule = await triggers.create({
    cron,
    task: { ...task, input_file_ids: [scheduled.toUpperCase(), output.file] },
  });
  await triggers.call('POST', `/${schedule.trigger_id}/pause`);
  await longhaul.put('agents', 'reader', {
    type: 'shell',
    system_prompt: 'NUL \0',
    reference_file_ids: [reference.file],
  });
  const rebriefed = await triggers.create({ cron, task: { agent: 'shell', brief_key: briefed.brief_key } });
  const timer = await triggers.create({ session_id, prompt: 'cat work ~/task_files/*', seconds: 3600 });

  const needed = [output, reference, input, briefed, first, last].map(({ task_id }) => task_id);
  const left = async () => ({
    tasks: (await longhaul.sql("select task_id from tasks where ended_at < now() - interval '30 days'"))
      .map(Object.values)
      .flat()
      .sort(),
    uploads: (await longhaul.sql("select name from files where kind = 'upload' order by name")).map(({ name }) => name),
  });
  // The workers are restarted because a worker expires uploads when it starts.
  const age = (ids) =>
    longhaul.withoutWorker(async () => {
      await longhaul.sql("update files set created_at = now() - interval '40 days' where name <> 'fresh'");
      await longhaul.sql("update tasks set ended_at = now() - interval '40 days' where task_id = any($1)", [ids]);
    });
  await age([...needed, middle.task_id]);
  const kept = { tasks: needed.toSorted(), uploads: ['earlier', 'fresh', 'pinned', 'scheduled'] };
  await eventually(async () => expect(await left()).toEqual(kept));
  const fire = async (made) =>
    triggers.until((await triggers.call('POST', `/${made.trigger_id}/fire`)).body, { status: 'responded' });
  const runs = await Promise.all([schedule, rebriefed, timer].map(fire));
  expect(runs.map(({ response_text }) => response_text)).toEqual([
    'output scheduled pinned ',
    'briefed\n',
    'work\nearlier input ',
  ]);

  for (const { trigger_id } of [schedule, rebriefed]) await triggers.call('DELETE', `/${trigger_id}`);
  await longhaul.http('DELETE', '/api/v1/agents/reader');
  await longhaul.sql("update tasks set ended_at = now() - interval '40 days' where task_id = any($1)", [
    runs.map(({ task_id }) => task_id),
  ]);
  await eventually(async () => expect((await left()).tasks).toEqual([]));
  await age([]);
  await eventually(async () => expect((await left()).uploads).toEqual(['fresh']));
});

test("retention keeps a session's inputs until its latest turn has expired", async () => {
  const run = async (request, fields = {}) => {
    const record = await longhaul.run(request, fields);
    await longhaul.closed(record.task_id);
    return record;
  };
  const idsOf = (tasks) => tasks.map(({ task_id }) => task_id);
  const age = (...tasks) =>
    longhaul.sql("update tasks set ended_at = now() - interval '40 days' where task_id = any($1)", [idsOf(tasks)]);
  const left = (...tasks) => longhaul.sql('select from tasks where task_id = any($1)', [idsOf(tasks)]);

  const producer = await run('echo text > input; finish --complete-task --message Done input');
  const [input] = await longhaul.client.files(producer.task_id);
  const first = await run('true', { input_file_ids: [input.id] });
  const latest = await run({ session_id: first.session_id, instructions: 'true' });
  await age(producer, first);
  // An unneeded task's removal shows that a sweep has begun, and a second one's that the sweep has had time to end.
  for (const unneeded of [await run('true'), await run('true')]) {
    await age(unneeded);
    await eventually(async () => expect(await left(unneeded)).toEqual([]));
  }
  expect(await left(producer, first)).toHaveLength(2);

  await age(latest);
  await eventually(async () => expect(await left(producer, first, latest)).toEqual([]));
});

test('a missed running event is sent with the ending; stale and excess events are dropped', async () => {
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
    await queueTaskWebhooks(transaction, task, { type: 'needs_input', questionId: 'answered', text: 'Which?' });
    const held = transaction.selectFrom('webhook_deliveries').select('status').where('task_id', '=', task_id);
    expect(await held.execute()).toEqual([{ status: 'held' }]);
  });
  await queueTaskWebhooks(db, task, { type: 'ended' });
  await eventually(async () => expect(await left()).toEqual([]));
  expect(receiver.taken).toMatchObject([{ status: 'running', completed_at: null }, { status: 'completed' }]);

  await subscribe({ low_confidence_only: true });
  for (let count = 0; count < 12; count++)
    await queueTaskWebhooks(db, task, { type: 'low_confidence', text: 'NUL \0 too' });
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

test("trimming a webhook's history spares a pending delivery, and the history of other webhooks", async () => {
  const { webhook_id: trimmed } = await subscribe({ enabled: false });
  const { webhook_id: other } = await subscribe({ enabled: false });
  onTestFinished(() => longhaul.http('DELETE', `/api/v1/webhooks/${trimmed}`));
  const addDelivered = (id, count) =>
    longhaul.sql(
      `insert into webhook_deliveries (webhook_id, payload, status)
       select $1, '{}', 'delivered' from generate_series(1, $2::integer)`,
      [id, count],
    );
  const stored = (id, status) =>
    longhaul.sql('select from webhook_deliveries where webhook_id = $1 and status = $2', [id, status]);

  // The two oldest rows are the ones that must stay.
  await addDelivered(other, 1);
  await longhaul.sql(
    `insert into webhook_deliveries (webhook_id, payload, status, due_at, started_at)
     values ($1, '{}', 'pending', now() + interval '1 hour', now())`,
    [trimmed],
  );
  await addDelivered(trimmed, 230);
  await longhaul.http('POST', `/api/v1/webhooks/${trimmed}/test`);

  expect((await stored(trimmed, 'delivered')).length).toBeLessThanOrEqual(200);
  expect(await stored(trimmed, 'pending')).toHaveLength(1);
  expect(await stored(other, 'delivered')).toHaveLength(1);
});

test('a create that is repeated after its API crashed before answering finds what the first made', async () => {
  const task = { agent: 'shell', instructions: 'true', force: true };
  const creates = [
    ['tasks', task, 'task_id'],
    ['triggers', { agent: 'shell', prompt: 'true' }, 'trigger_id'],
    ['triggers', { cron: '0 0 1 1 *', task }, 'trigger_id'],
    ['webhooks', { name: 'once', url: receiver.url, enabled: false }, 'webhook_id'],
  ];
  for (const [index, [kind, body, idColumn]] of creates.entries()) {
    const send = () => longhaul.http('POST', `/api/v1/${kind}`, body, { headers: { 'idempotency-key': `${index}` } });
    await longhaul.sql('delete from idempotency_keys');
    const first = await send();
    // What a crash leaves, once the hold on the key has run out.
    const [{ creation_id }] = await longhaul.sql(
      'update idempotency_keys set sealed_answer = null, held_until = now() returning creation_id',
    );
    const repeat = await send();
    expect(repeat.headers.has('idempotent-replayed')).toBe(false);
    for (const answer of [first, repeat])
      expect(answer.body[idColumn] ?? answer.body.id, answer.text).toBe(creation_id);
  }
});
