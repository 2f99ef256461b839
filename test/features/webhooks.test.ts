import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

let longhaul;
const receivers = [];
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({ LONGHAUL_WEBHOOK_DELAY_PERCENT: '1', LONGHAUL_MAX_CONCURRENT: '20' });
});
afterAll(() => Promise.all([longhaul?.stop(), ...receivers.map((receiver) => receiver.stop())]));

const call = (method, path, body = undefined) => longhaul.http(method, `/api/v1/webhooks${path}`, body);

async function startReceiver(answer = undefined) {
  const receiver = await startLoopbackServer(answer);
  receivers.push(receiver);
  const bodies = () => receiver.requests.map(({ body }) => JSON.parse(body));
  const until = (count) => eventually(() => (expect(receiver.requests).toHaveLength(count), bodies()));
  return { ...receiver, url: `${receiver.url}/secret-path`, bodies, until };
}

/** Creates a webhook that is filtered to a new agent, so that concurrent tests can share a server. */
async function subscribe(fields = {}, answer = undefined) {
  const [receiver, agent] = [await startReceiver(answer), fields.agent_filter ?? `agent-${randomUUID()}`];
  await longhaul.put('agents', agent, { type: 'shell' });
  const made = await call('POST', '', { name: 'team', url: receiver.url, agent_filter: agent, ...fields });
  expect(made.status, made.text).toBe(201);
  const path = `/${made.body.webhook_id}`;
  return {
    receiver,
    agent,
    path,
    made: made.body,
    run: (instructions) => longhaul.run({ agent, instructions, name: 'Job' }),
    deliveries: async () => (await call('GET', `${path}/deliveries`)).body.deliveries,
  };
}

describe.concurrent("a task's webhook_url", () => {
  test('gets running and then the ending, in order, although the first needs retries', async () => {
    const receiver = await startReceiver((_request, count) => (count <= 2 ? [503, { 'retry-after': '1' }] : 204));
    const task = await longhaul.run('true', { webhook_url: receiver.url });
    const { task_id, session_id, started_at, completed_at, duration_seconds } = task;
    const same = { task_id, session_id, started_at, source: 'longhaul' };
    const running = { ...same, status: 'running', reason: null, completed_at: null, duration_seconds: null };
    const ended = { ...same, status: 'completed', reason: 'agent_done', completed_at, duration_seconds };
    expect(await receiver.until(4)).toEqual([running, running, running, ended]);
    expect(JSON.stringify(task) + (await longhaul.http('GET', `/api/v1/tasks/${task_id}/brief`)).text).not.toContain(
      'secret-path',
    );
  });

  test('is tried four times for each status, and is kept out of the log', async () => {
    const receiver = await startReceiver(() => 500);
    await longhaul.run({ command: ['false'], webhook_url: receiver.url });
    const statuses = (await receiver.until(8)).map(({ status }) => status);
    expect(statuses).toEqual([...Array(4).fill('running'), ...Array(4).fill('failed')]);
    const log = () => readFileSync(join(longhaul.dataDir, 'server.log'), 'utf8');
    await eventually(() => expect(log()).toContain('Gave up on a webhook_url'));
    expect(log()).not.toContain('secret-path');
  });

  test('that never responds does not block the task', async () => {
    const receiver = await startReceiver(() => new Promise(() => undefined));
    const id = await longhaul.submit('true', { webhook_url: receiver.url });
    await receiver.until(1);
    expect(await longhaul.closed(id)).toBe('COMPLETED');
    expect(receiver.bodies().map(({ status }) => status)).not.toContain('completed');
  });
});

describe.concurrent('a subscription', () => {
  test('gets the events that it chose, signed, and shows them in its history', async () => {
    const { receiver, agent, made, run, deliveries } = await subscribe({ events: ['completed'] });
    await Promise.all([run('exit 1'), longhaul.run('true')]);
    const { task_id, session_id } = await run('echo done');
    await receiver.until(1);
    const [{ body, headers }] = receiver.requests;
    const event = { agent_name: agent, task_id, event_type: 'completed', summary: 'Job\ndone' };
    const timestamp = expect.stringMatching(/^20.*Z$/);
    expect(new Webhook(made.signing_secret).verify(body, headers)).toEqual({
      ...event,
      session_id,
      timestamp,
      source: 'longhaul',
    });
    const shown = { ...event, delivery_id: headers['webhook-id'], status: 'delivered', http_status: 200, error: null };
    await eventually(async () => expect(await deliveries()).toMatchObject([shown]));
  });

  test('is read back masked, changed in part, tested and deleted', async () => {
    const { receiver, path, made } = await subscribe({ enabled: false });
    const read = await call('GET', path);
    expect(read.body).toMatchObject({ url: `http://127.0.0.1:${receiver.port}/***`, idle_threshold_seconds: 300 });
    expect(read.text + (await call('GET', '')).text).not.toMatch(/secret-path|whsec_/);

    const changed = (await call('PATCH', path, { url: read.body.url, platform: 'discord', rotate_secret: true })).body;
    expect(changed).toEqual({
      ...made,
      platform: 'discord',
      etag: expect.not.stringContaining(made.etag),
      signing_secret: expect.stringMatching(/^whsec_/),
    });
    expect((await call('POST', `${path}/test`)).body).toMatchObject({ status: 'delivered', event_type: 'test' });
    const [{ url, body, headers }] = receiver.requests;
    expect(url).toBe('/secret-path?wait=true');
    expect(new Webhook(changed.signing_secret).verify(body, headers).embeds).toHaveLength(1);
    expect(() => new Webhook(made.signing_secret).verify(body, headers)).toThrow('No matching signature');

    await receiver.stop();
    const outcome = (await call('POST', `${path}/test`)).body;
    expect(outcome).toMatchObject({
      status: 'failed',
      http_status: null,
      error: expect.stringContaining('ECONNREFUSED'),
    });
    expect((await call('PATCH', path, { events: ['done'] })).status).toBe(400);
    expect([(await call('DELETE', path)).status, (await call('GET', path)).status]).toEqual([204, 404]);
  });

  test('waits as long as Retry-After asks, and loses that retry when disabled', async () => {
    const { receiver, path, run, deliveries } = await subscribe({}, () => [429, { 'retry-after': '900' }]);
    await run('true');
    await eventually(async () => expect(await deliveries()).toMatchObject([{ status: 'pending', http_status: 429 }]));
    const [{ next_attempt_at, created_at }] = await deliveries();
    expect(Date.parse(next_attempt_at) - Date.parse(created_at)).toBeGreaterThanOrEqual(900_000);
    expect((await call('PATCH', path, { enabled: false })).body).toMatchObject({
      auto_disabled: false,
      consecutive_failures: 0,
    });
    await call('PATCH', path, { enabled: true });
    expect(await deliveries()).toMatchObject([{ status: 'dropped', attempts: 1, next_attempt_at: null }]);
    expect(receiver.requests).toHaveLength(1);
  });

  test('is disabled by ten failures in a row, until someone enables it', async () => {
    let status = 500;
    const { path, run, deliveries } = await subscribe({}, () => status);
    await Promise.all([1, 2, 3].map(() => run('true')));
    const disabled = { enabled: false, auto_disabled: true, consecutive_failures: 10 };
    await eventually(async () => expect((await call('GET', path)).body).toMatchObject(disabled));
    await run('true');
    expect((await deliveries()).map(({ next_attempt_at }) => next_attempt_at)).toEqual([null, null, null]);

    status = 200;
    const enabled = (await call('PATCH', path, { enabled: true })).body;
    expect(enabled).toMatchObject({ enabled: true, auto_disabled: false, consecutive_failures: 0 });
    await run('true');
    await eventually(async () => expect((await deliveries())[0].status).toBe('delivered'));
  });

  test('forgets its failures after a success', async () => {
    const { path, run, deliveries } = await subscribe({}, (_request, count) => (count <= 2 ? 500 : 200));
    await run('true');
    await eventually(async () => expect(await deliveries()).toMatchObject([{ status: 'delivered', attempts: 3 }]));
    expect((await call('GET', path)).body.consecutive_failures).toBe(0);
  });

  test('gets one event for a question that outlasts its threshold, and one for low confidence', async () => {
    const prompt = await subscribe({ events: ['needs_input'], idle_threshold_seconds: 1, platform: 'slack' });
    const { agent } = prompt;
    const slow = await subscribe({ agent_filter: agent, events: ['needs_input'] });
    const lowConfidence = await subscribe({ agent_filter: agent, low_confidence_only: true });
    const id = await longhaul.submit({
      agent,
      name: 'Job',
      instructions: 'low-confidence "a guess"; ask "<!here> Which?"',
    });
    const [message] = await prompt.receiver.until(1);
    expect([message.text, message.blocks[1].text.text]).toEqual([`${agent} needs input`, 'Job\n&lt;!here&gt; Which?']);
    const [{ created_at }] = await prompt.deliveries();
    expect(Date.parse(created_at) - Date.parse((await longhaul.client.get(id)).question.since)).toBeGreaterThanOrEqual(
      1000,
    );
    await longhaul.http('POST', `/api/v1/tasks/${id}/input`, { text: 'That one' });
    await longhaul.client.wait(id);
    expect([(await prompt.deliveries()).length, await slow.deliveries()]).toEqual([1, []]);
    expect(await lowConfidence.deliveries()).toMatchObject([{ event_type: 'low_confidence', summary: 'Job\na guess' }]);
  });

  test('hears once of a schedule whose run is refused, and is warned that its agent is gone', async () => {
    const { agent, receiver, path, deliveries } = await subscribe();
    const earlier = await subscribe({ agent_filter: agent, events: ['failed', 'timed_out'] });
    const triggers = triggersOf(longhaul);
    const schedule = await triggers.create({ agent, prompt: 'true', name: 'Nightly', cron: '0 0 1 1 *' });
    await longhaul.http('DELETE', `/api/v1/agents/${agent}`);
    const { trigger_id } = (await triggers.call('POST', `/${schedule.trigger_id}/fire`)).body;

    const summary = expect.stringMatching(/^Nightly\nThe task was refused: agent: there is no agent/);
    const event = { event_type: 'trigger_failed', trigger_id, task_id: null, summary };
    expect(await receiver.until(1)).toMatchObject([{ ...event, schedule_id: schedule.trigger_id }]);
    expect([await deliveries(), await earlier.deliveries()]).toMatchObject([[event], []]);
    const warnings = [expect.stringContaining(`there is no agent '${agent}'`)];
    expect(await triggers.get(schedule.trigger_id)).toMatchObject({
      last_run: { trigger_id, status: 'failed' },
      warnings,
    });
    expect((await call('PATCH', path, { name: 'orphan' })).body).toMatchObject({ warnings });
  });

  test("hears of a trigger's failed task as one event, whichever it takes", async () => {
    const all = await subscribe();
    const { agent } = all;
    const ofTriggers = await subscribe({ agent_filter: agent, events: ['trigger_failed'], platform: 'slack' });
    const { trigger_id } = await triggersOf(longhaul).create({ agent, prompt: 'exit 1', seconds: 0.1 });
    const [message] = await ofTriggers.receiver.until(1);
    expect(message.text).toBe(`${agent} has a trigger that failed`);
    const [{ task_id }] = await all.deliveries();
    expect(await ofTriggers.deliveries()).toMatchObject([{ trigger_id, task_id }]);
    expect(await all.deliveries()).toMatchObject([{ event_type: 'failed' }]);
  });

  test("forgets a deleted task's text, as the task's trigger does", async () => {
    const { agent, deliveries } = await subscribe();
    const triggers = triggersOf(longhaul);
    const made = await triggers.create({ agent, name: 'Job', prompt: 'echo rose$(echo bud)', seconds: 0.1 });
    const { task_id } = await triggers.until(made, { response_text: 'rosebud\n' });
    expect(await deliveries()).toMatchObject([{ summary: 'Job\nrosebud' }]);
    expect((await longhaul.http('DELETE', `/api/v1/tasks/${task_id}`)).status).toBe(204);
    expect(await deliveries()).toMatchObject([{ summary: 'The task was deleted.' }]);
    expect(await triggers.get(made.trigger_id)).toMatchObject({ status: 'responded', response_text: null });
  });

  test('keeps its signing secret when its definition changes, and loses what that leaves out', async () => {
    const { receiver, path, made, agent } = await subscribe({ slug: 'applied', idle_threshold_seconds: 5 });
    const webhooks = { applied: { url: `${receiver.url}-2`, agent_filter: agent } };
    const apply = async () => (await longhaul.http('POST', '/api/v1/apply', { webhooks })).body.changes[0].outcome;
    expect([await apply(), await apply()]).toEqual(['updated', 'unchanged']);
    expect((await call('GET', path)).body).toMatchObject({ name: 'applied', idle_threshold_seconds: 300 });
    await call('POST', `${path}/test`);
    const [{ url, body, headers }] = receiver.requests;
    expect(url).toBe('/secret-path-2');
    expect(new Webhook(made.signing_secret).verify(body, headers)).toMatchObject({ event_type: 'test' });
  });

  test('is neither changed nor deleted on the basis of an old ETag', async () => {
    const { path, made, receiver } = await subscribe({ slug: 'guarded' });
    const send = (method, etag, body = undefined) =>
      fetch(`${longhaul.url}/api/v1/webhooks${path}`, {
        method,
        body: JSON.stringify(body),
        headers: { authorization: `Bearer ${longhaul.apiKey}`, 'if-match': etag },
      });
    const etag = (await send('PATCH', made.etag, { name: 'first' })).headers.get('etag');
    expect((await send('PATCH', made.etag, { name: 'second' })).status).toBe(412);
    expect((await send('DELETE', made.etag)).status).toBe(412);
    expect((await call('GET', path)).body).toMatchObject({ name: 'first', etag });
    expect((await call('POST', '', { name: 'x', slug: 'guarded', url: receiver.url })).body.code).toBe('name_taken');
    expect((await send('DELETE', etag)).status).toBe(204);
  });

  test("gets events for a trigger's prompt, but not for its command", async () => {
    const { agent, deliveries } = await subscribe();
    const triggers = triggersOf(longhaul);
    const made = await triggers.create({ agent, prompt: 'true', command: 'true' });
    const { task_id } = await triggers.until(made, { status: 'responded' });
    expect(await deliveries()).toMatchObject([{ task_id }]);
  });
});
