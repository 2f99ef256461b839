import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createGate, startMockAgent } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

let longhaul, triggers;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({ LONGHAUL_MAX_CONCURRENT: '20', LONGHAUL_MAX_WAKE_CHAIN: '2' });
  triggers = triggersOf(longhaul);
});
afterAll(() => longhaul?.stop());

describe.concurrent('a trigger', () => {
  test('with a timer fires at its time and keeps the response, and Temporal never sees its prompt', async () => {
    const made = await triggers.create({ prompt: 'echo rosebud', seconds: 1 });
    expect(made).toMatchObject({ mode: 'timer', status: 'waiting', fire_url: null, task_id: null });
    const done = await triggers.until(made, { status: 'responded', response_text: 'rosebud\n', fallback_used: false });
    expect(Date.parse(done.fired_at) - Date.parse(made.created_at)).toBeGreaterThanOrEqual(1000);
    expect(await triggers.tasks(made)).toMatchObject([{ task_id: done.task_id, created_by: 'root' }]);
    expect(await triggers.workflow(made).result()).toBe('responded');
    const history = JSON.stringify(await triggers.workflow(made).fetchHistory(), function (key, value) {
      return key === 'data' && typeof value === 'string' ? Buffer.from(this[key], 'base64').toString() : value;
    });
    expect([history.includes('responded'), history.includes('rosebud')]).toEqual([true, false]);
    const listed = async (query) =>
      (await triggers.list(query)).some(({ trigger_id }) => trigger_id === made.trigger_id);
    expect([await listed(''), await listed('status=history')]).toEqual([false, true]);
  });

  test('with a fire_url holds no task, needs its secret, and fires once however many call', async () => {
    const made = await triggers.create({ prompt: 'exit 3' });
    expect(await triggers.get(made.trigger_id)).toMatchObject({ mode: 'webhook', status: 'waiting', fire_url: null });
    const post = async (url) => (await fetch(url, { method: 'POST', body: 'anything' })).status;
    expect([await post(`${made.fire_url}0`), (await fetch(made.fire_url)).status]).toEqual([403, 404]);
    expect(await triggers.tasks(made)).toEqual([]);
    const statuses = await Promise.all([1, 2, 3, 4].map(() => post(made.fire_url)));
    expect(statuses.sort()).toEqual([200, 409, 409, 409]);
    await triggers.until(made, { status: 'failed', error: expect.stringContaining('agent_failed with exit code 3') });
    expect(await triggers.tasks(made)).toHaveLength(1);
  });

  test("with a command runs it in its agent's environment, and fails unless it exits 0", async () => {
    await longhaul.put('agents', 'painter', { type: 'shell', env: { COLOUR: 'red' }, stall_timeout_seconds: 60 });
    const [red, blue] = await Promise.all(
      ['red', 'blue'].map((colour) =>
        triggers.create({ agent: 'painter', prompt: 'true', command: `test $COLOUR = ${colour}` }),
      ),
    );
    await triggers.until(red, { mode: 'command', status: 'responded', checks: 1 });
    await triggers.until(blue, { status: 'failed', task_id: null, error: expect.stringContaining('exit code 1') });
  });

  test('that polls keeps one check in the task list', async () => {
    const command = `cd ${longhaul.dataDir}; echo >> polls; test $(wc -l < polls) -eq 2`;
    const made = await triggers.create({ prompt: 'echo ready', command, poll_interval: 1 });
    const done = await triggers.until(made, { mode: 'poll', status: 'responded', checks: 2 });
    expect((await triggers.tasks(made)).map(({ task_id }) => task_id)).toEqual([done.task_id, done.check_task_id]);
  });

  test.for([
    ['given up', { timeout_seconds: 2, poll_interval: 1 }, undefined, 'failed'],
    ['cancelled', {}, ['DELETE', ''], 'cancelled'],
    ['fired by hand', {}, ['POST', '/fire'], 'responded'],
  ])('that is %s stops its command', async ([, fields, action, status]) => {
    const made = await triggers.create({ prompt: 'true', command: 'exec sleep 600', ...fields });
    if (action) {
      await eventually(async () => expect(await triggers.tasks(made)).toMatchObject([{ status: 'running' }]));
      const act = async () => (await triggers.call(action[0], `/${made.trigger_id}${action[1]}`)).status;
      expect([await act(), await act()]).toEqual([200, 409]);
    }
    await triggers.until(made, { status, error: action ? null : expect.stringContaining('within 2 s') });
    await eventually(async () => expect((await triggers.tasks(made)).filter((task) => !task.reason)).toEqual([]));
    if (status === 'cancelled') expect(await triggers.tasks(made)).toMatchObject([{ cancelled_by: 'root' }]);
  });

  test('for a session that is gone starts a new one and says so, unless told not to', async () => {
    const fields = { prompt: 'echo anew', session_id: randomUUID(), agent: 'shell', seconds: 0.1 };
    const [lenient, strict] = [await triggers.create(fields), await triggers.create({ ...fields, fallback: 'none' })];
    const fallback_reason = `There is no session '${fields.session_id}'.`;
    const done = await triggers.until(lenient, { status: 'responded', fallback_used: true, fallback_reason });
    expect(done.session_id).toBe((await longhaul.client.get(done.task_id)).session_id);
    await triggers.until(strict, { status: 'failed', fallback_used: false, error: expect.stringContaining('session') });
    expect(await triggers.tasks(strict)).toEqual([]);
  });

  test('for a session whose files are lost starts a new one with the same settings', async () => {
    const { session_id } = await longhaul.run('touch kept', { env: { COLOUR: 'red' } });
    rmSync(join(longhaul.dataDir, 'objects', 'sessions', session_id), { recursive: true });
    const made = await triggers.create({ prompt: 'echo $COLOUR', session_id, seconds: 0.1 });
    const fallback_reason = expect.stringContaining('The session cannot be restored');
    const done = await triggers.until(made, { status: 'responded', response_text: 'red\n', fallback_reason });
    expect(done.session_id).not.toBe(session_id);
  });

  test('with cron is a Temporal Schedule that can be paused, fired and cancelled', async () => {
    const task = { agent: 'shell', instructions: 'echo tick', metadata: { team: 'a' } };
    const made = await triggers.create({ cron: '30 9 1 1 *', time_zone: 'asia/TOKYO', task });
    expect(made).toMatchObject({
      time_zone: 'Asia/Tokyo',
      description: 'At 09:30, on day 1 of the month, only in January',
      next_times: Array(3).fill(expect.stringMatching(/-01-01T09:30:00\+09:00$/)),
    });
    expect(made).toMatchObject({ mode: 'schedule', next_at: expect.stringMatching(/-01-01T00:30:00.000Z$/) });
    const schedule = longhaul.temporal.schedule.getHandle(`trigger-${made.trigger_id}`);
    const act = async (action) => (await triggers.call('POST', `/${made.trigger_id}/${action}`)).body;

    expect(await act('pause')).toMatchObject({ paused: true, next_at: null, next_times: [] });
    await eventually(async () => expect((await schedule.describe()).state.paused).toBe(true));
    const run = await triggers.until(await act('fire'), { status: 'responded', schedule_id: made.trigger_id });
    expect((await longhaul.client.get(run.task_id)).metadata).toEqual({ team: 'a', trigger_id: run.trigger_id });
    expect(await act('resume')).toMatchObject({ status: 'waiting', paused: false, fire_count: 1 });
    await eventually(async () => expect((await schedule.describe()).state.paused).toBe(false));

    await triggers.call('DELETE', `/${made.trigger_id}`);
    await eventually(() => expect(schedule.describe()).rejects.toThrow(/not found|completed/i));
  });

  test('with cron follows standard cron rules, reports that, and fires', async () => {
    const year = new Date().getUTCFullYear() + 1;
    const gap = await triggers.create({
      prompt: 'true',
      cron: `30 2 ? 3 SUN#2 ${year}`,
      time_zone: 'America/New_York',
    });
    expect(gap).toMatchObject({ cron_meaning: 'cron', next_at: expect.stringMatching(/-03-(0[89]|1[0-4])T07:00:00/) });
    expect((await longhaul.cli(['triggers', 'cancel', gap.trigger_id])).stdout).toMatch(/^Read by +Cron's rules$/m);

    const made = await triggers.create({ prompt: 'true', cron: '*/4 * * * * ?', time_zone: 'Asia/Kathmandu' });
    const schedule = longhaul.temporal.schedule.getHandle(`trigger-${made.trigger_id}`);
    await eventually(async () => {
      const { recentActions } = (await schedule.describe()).info;
      expect(recentActions.map(({ scheduledAt }) => scheduledAt.getUTCSeconds() % 4)).toContain(0);
      expect(await triggers.list(`status=responded&schedule_id=${made.trigger_id}`)).not.toEqual([]);
      expect(Date.parse((await triggers.get(made.trigger_id)).next_at)).toBeGreaterThan(Date.parse(made.next_at));
    });
    await triggers.call('DELETE', `/${made.trigger_id}`);
  });

  test('is cancelled when its workflow is terminated', async () => {
    const made = await triggers.create({ prompt: 'true', seconds: 3600 });
    await eventually(() => triggers.workflow(made).terminate());
    expect((await triggers.until(made, { status: 'cancelled' })).error).toContain('stopped in Temporal');
  });

  test('is refused with the field at fault, and leaves no record', async () => {
    const base = { name: 'refused', prompt: 'true', agent: 'shell' };
    const schedule = { name: 'refused', cron: '0 9 * * *' };
    for (const [body, issue] of [
      [{ ...base, seconds: 0 }, 'seconds: must be more than 0'],
      [{ ...base, seconds: 5, command: 'true' }, "seconds: cannot be given with 'command'"],
      [{ ...base, poll_interval: 5 }, "poll_interval: needs 'command'"],
      [{ ...base, prompt: ' ' }, 'prompt: must not be empty'],
      [{ ...base, prompt: 'é'.repeat(40_000) }, 'prompt: must be at most 64 KiB'],
      [{ ...base, agent: 'shel' }, "did you mean 'shell'"],
      [{ ...base, agent: null }, "'agent' is a required property"],
      [{ ...base, agent: null, session_id: randomUUID() }, 'session_id: there is no session'],
      [{ ...base, seconds: 5, reusable: true }, "reusable: cannot be given with 'seconds'"],
      [{ ...base, paused: true }, "paused: needs 'cron' or 'reusable'"],
      [{ ...base, slug: '..' }, 'slug: must be'],
      [{ name: 'refused', reusable: true, pass_body: true, task: { command: ['true'] } }, 'pass_body: needs an agent'],
      [{ ...base, cron: 'at nine' }, 'cron: must be such as'],
      [{ ...base, cron: '0 0 30 2 *' }, 'cron: names no time in the future'],
      [{ ...base, cron: '0 0 9 * * *' }, 'cron: six fields can be read in two ways'],
      [{ ...base, cron: '@every so often' }, 'cron: must be such as'],
      [{ ...base, cron: 'CRON_TZ=Asia/Tokyo 0 9 * * *' }, "cron: must name no time zone; use 'time_zone'"],
      [{ ...base, cron: '0 9 * * *', time_zone: 'Mars/Olympus' }, 'time_zone: must be a time zone'],
      [{ ...schedule, task: { agent: 'shell' } }, "task: 'instructions' is a required property"],
      [{ ...schedule, task: { command: ['true'], task_id: randomUUID() } }, 'task.task_id: cannot be given'],
    ]) {
      const answer = await triggers.call('POST', '', body);
      expect(answer.body, answer.text).toMatchObject({ validation_errors: [expect.stringContaining(issue)] });
    }
    expect((await triggers.list('status=all')).map(({ name }) => name)).not.toContain('refused');
    expect((await triggers.call('POST', '/nothing/fire')).status).toBe(404);
  });

  test('can be made, listed, fired and read with the CLI', async () => {
    const cli = async (...args) => (await longhaul.cli(['triggers', ...args])).stdout;
    const made = JSON.parse(await cli('create', 'echo later', '--agent', 'shell', '--in', '1h30m', '--json'));
    expect(made.seconds).toBe(5400);
    expect(await cli()).toMatch(new RegExp(`^${made.trigger_id} +timer +waiting +20\\S+ +echo later$`, 'm'));
    expect(await cli('fire', made.trigger_id)).toMatch(/^Status +fired$/m);
    await triggers.until(made, { status: 'responded' });
    expect(await cli('show', made.trigger_id)).toMatch(/\n\nlater\n$/);
  });

  test('from `wake` continues the session with its files, up to the length of a chain', async () => {
    const turn = `echo 'echo turn >> turns; wake --in 1s "sh again" > /dev/null; cat turns' > again; sh again`;
    const { task_id, session_id } = await longhaul.run(turn);
    const last = await eventually(
      async () => {
        const chain = await triggers.list(`status=responded&session_id=${session_id}`);
        expect(chain).toMatchObject([{ fallback_used: false }, { created_by_task_id: task_id }]);
        return chain[0];
      },
      { timeout: 90_000, interval: 200 },
    );
    expect(last.response_text).toContain('turn\nturn\nturn\n');
    expect(await longhaul.client.logs(last.task_id)).toContain('has used its 2 wake-ups');
  });

  test("from `wake` inherits its caller's settings, is deduplicated, and is cancelled with it", async () => {
    await longhaul.put('secrets', 'deploy-key', { value: 'the-deploy-key' });
    const { session_id } = await longhaul.run('true', { secrets: ['deploy-key'] });
    const call = `wake --until 'test -z "$DEPLOY_KEY"' --every 1s 'echo "[$DEPLOY_KEY]"'`;
    await longhaul.run({ session_id, instructions: `${call}; ${call}`, secrets: [] });
    const woken = await triggers.list(`status=all&session_id=${session_id}`);
    expect(woken).toHaveLength(1);
    await triggers.until(woken[0], { status: 'responded', response_text: '[]\n' });

    const id = await longhaul.submit({ session_id, instructions: 'wake --in 1h Again; sleep 600' });
    const [, trigger_id] = await longhaul.untilLog(id, /trigger (\S+) is set/);
    await longhaul.client.cancel(id);
    await triggers.until({ trigger_id }, { status: 'cancelled' });
  });

  test.for([
    ['through the API', (id) => longhaul.client.cancel(id)],
    ['in Temporal', (id) => longhaul.workflow(id).cancel()],
    ['by terminating its workflow', (id) => longhaul.workflow(id).terminate()],
  ])('from `wake` starts nothing once its agent is cancelled %s', async ([, cancel]) => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(
      `wake --in 1s '${gate.note('timer')}'; wake --until 'exec sleep 600' '${gate.note('command')}'; exec sleep 600`,
    );
    const { session_id } = await longhaul.client.get(id);
    const [command, timer] = await eventually(async () => {
      const wakes = await triggers.list(`session_id=${session_id}`);
      expect(wakes).toMatchObject([{ checks: 1 }, { status: 'delivered' }]);
      expect(await triggers.tasks(wakes[0])).toMatchObject([{ status: 'running' }]);
      return wakes;
    });
    const scheduled = await triggers.create({ session_id, prompt: gate.note('scheduled'), seconds: 0.1 });
    await triggers.until(scheduled, { status: 'delivered' });
    const submitted = await longhaul.submit({ session_id, instructions: gate.note('submitted') });

    await cancel(id);
    expect(await longhaul.client.wait(submitted)).toMatchObject({ status: 'completed' });
    expect(gate.notes()).toEqual(['scheduled', 'submitted']);
    expect(await longhaul.client.get(timer.task_id)).toMatchObject({ status: 'cancelled', attempt: 0 });
    await longhaul.until(command.check_task_id, { status: 'cancelled' });
    for (const wake of [timer, command]) await triggers.until(wake, { status: 'cancelled' });
  });

  test('from `wake` is cancelled with a later turn of its chain, unless that turn never started', async () => {
    const gate = createGate(longhaul);
    const { session_id } = await longhaul.run(`wake --in 1h true; wake --in 1s 'exec sleep 600'`);
    const [soon, late] = await triggers.list(`session_id=${session_id}`);
    const { task_id } = await triggers.until(soon, { status: 'delivered' });
    await longhaul.until(task_id, { status: 'running' });
    await longhaul.client.cancel(task_id);
    await triggers.until(late, { status: 'cancelled', error: 'The agent that arranged it was cancelled.' });

    await longhaul.submit({
      session_id,
      instructions: `wake --in 1s 'echo dropped'; wake --in 1s 'echo kept'; ${gate.wait}`,
    });
    const [kept, dropped] = await eventually(async () => {
      const wakes = await triggers.list(`session_id=${session_id}`);
      expect(wakes).toMatchObject(['echo kept', 'echo dropped'].map((prompt) => ({ prompt, status: 'delivered' })));
      return wakes;
    });
    await longhaul.client.cancel(dropped.task_id);
    await triggers.until(dropped, { status: 'cancelled' });
    gate.open();
    await triggers.until(kept, { status: 'responded', response_text: 'kept\n' });
  });

  test('from `wake` is cancelled while its task cannot be submitted, and none is made after the cancel', async () => {
    await longhaul.put('services', 'fickle', {});
    await longhaul.put('agents', 'fickle', { type: 'shell', dependencies: ['fickle'] });
    const gate = createGate(longhaul);
    const script = `echo begun; ${gate.wait}; wake --in 1s true; exec sleep 600`;
    const id = await longhaul.submit(script, { agent: 'fickle' });
    await longhaul.untilLog(id, /begun/);
    await longhaul.http('DELETE', '/api/v1/services/fickle');
    gate.open();
    const [, trigger_id] = await longhaul.untilLog(id, /trigger (\S+) is set/);
    await triggers.until({ trigger_id }, { status: 'fired', message: expect.stringContaining("'fickle'") });
    await longhaul.client.cancel(id);
    await triggers.until({ trigger_id }, { status: 'cancelled' });
    expect(await triggers.tasks({ trigger_id })).toEqual([]);

    const agent = await startMockAgent(longhaul);
    await longhaul.client.cancel(agent.id);
    expect((await agent.post('wake', { wake_id: randomUUID(), prompt: 'true' })).status).toBe(409);
  });

  test('waits for a service that is down, and can be cancelled meanwhile', async () => {
    await longhaul.put('agents', 'needy', { type: 'shell', dependencies: ['late'] });
    const fields = { agent: 'needy', prompt: 'true', seconds: 0.1 };
    const [kept, dropped] = [await triggers.create(fields), await triggers.create(fields)];
    for (const made of [kept, dropped])
      await triggers.until(made, { status: 'fired', message: expect.stringContaining("'late'") });
    expect((await triggers.call('DELETE', `/${dropped.trigger_id}`)).body.status).toBe('cancelled');
    expect(await triggers.workflow(dropped).result()).toBe('cancelled');
    await longhaul.put('services', 'late', {});
    await triggers.until(kept, { status: 'responded' });
    expect(await triggers.tasks(dropped)).toEqual([]);
  });

  test('that polls says why a service holds it, and names no check until there is one', async () => {
    await longhaul.put('agents', 'prober', { type: 'shell', dependencies: ['probed'] });
    const fields = { agent: 'prober', prompt: 'true', command: 'true', poll_interval: 1 };
    const [kept, brief] = [await triggers.create(fields), await triggers.create({ ...fields, timeout_seconds: 3 })];
    expect(kept.warnings).toEqual(["agent: the agent 'prober' needs the service 'probed', which does not exist"]);
    const reason = expect.stringContaining("'probed'");
    await triggers.until(kept, { status: 'waiting', message: reason, checks: 0, check_task_id: null });
    await triggers.until(brief, { status: 'failed', checks: 0, check_task_id: null });
    await longhaul.put('services', 'probed', {});
    await triggers.until(kept, { status: 'responded', message: null, checks: 1, check_task_id: expect.any(String) });
  });

  test('with cron takes its held run with it when it is cancelled, even as the service heals', async ({
    onTestFinished,
  }) => {
    let health: number | Promise<number> = 503;
    let isAsked = false;
    const service = await startLoopbackServer(() => ((isAsked = health !== 503), health));
    onTestFinished(() => service.stop().then(() => undefined));
    await longhaul.put('services', 'ailing', { health_check: { url: service.url } });
    await longhaul.put('agents', 'patient', { type: 'shell', dependencies: ['ailing'] });
    const gate = createGate(longhaul);
    const made = await triggers.create({ agent: 'patient', prompt: gate.note('started'), cron: '0 0 1 1 *' });
    const run = (await triggers.call('POST', `/${made.trigger_id}/fire`)).body;
    await triggers.until(made, { last_run: { status: 'fired', message: expect.stringContaining('503') } });

    // The run's next health check is answered only after the cancel, which is the latest that a cancel can come.
    let heal;
    health = new Promise((resolve) => (heal = resolve));
    await eventually(() => expect(isAsked).toBe(true));
    await triggers.call('DELETE', `/${made.trigger_id}`);
    heal(200);
    expect(await triggers.get(run.trigger_id)).toMatchObject({ status: 'cancelled', cancelled_by: 'root' });
    expect(await triggers.workflow(run).result()).toBe('cancelled');
    for (const { task_id } of await triggers.tasks(run))
      expect(await longhaul.client.wait(task_id)).toMatchObject({ status: 'cancelled', attempt: 0 });
    expect(gate.notes()).toEqual([]);
  });

  test('that is delivered is cancelled through its task', async () => {
    const made = await triggers.create({ prompt: 'exec sleep 600', seconds: 0.1 });
    const { task_id } = await triggers.until(made, { status: 'delivered' });
    expect((await triggers.call('DELETE', `/${made.trigger_id}`)).body).toMatchObject({
      code: 'trigger_not_waiting',
      error: expect.stringContaining(`cancel its task ${task_id}`),
    });
    await longhaul.client.cancel(task_id);
    await triggers.until(made, { status: 'cancelled' });
  });

  test('with cron ends after its last run', async () => {
    const [year, month, day, ...clock] = new Date(Date.now() + 10_000).toISOString().split(/\D/, 6);
    const made = await triggers.create({ prompt: 'true', cron: [...clock.reverse(), day, month, '*', year].join(' ') });
    expect(made.next_times).toHaveLength(1);
    await triggers.until(made, { status: 'completed', next_at: null, last_run: { status: 'responded' } });
    const schedule = longhaul.temporal.schedule.getHandle(`trigger-${made.trigger_id}`);
    await eventually(() => expect(schedule.describe()).rejects.toThrow(/not found|completed/i));
  });

  test('with a reusable fire_url makes a run of each POST, with its body as a file, until it is reissued', async () => {
    const made = await triggers.create({ prompt: 'cat ~/task_files/request-body', reusable: true, pass_body: true });
    const post = async (url, body, headers = {}) => {
      const response = await fetch(url, { method: 'POST', body, headers });
      return { ...(await response.json()), http: response.status };
    };
    const body = '{"id": 1234567890123456789, "text": "$(echo spliced)\'; exit 1"}';
    const keyed = () => post(made.fire_url, body, { 'idempotency-key': 'delivery-1' });
    const [first, repeat] = await Promise.all([keyed(), keyed()]);
    expect(repeat).toMatchObject({ http: 200, trigger_id: first.trigger_id });
    expect((await post(made.fire_url, 'x'.repeat(2 ** 20 + 1))).http).toBe(413);

    await triggers.call('POST', `/${made.trigger_id}/pause`);
    expect(await post(made.fire_url, '')).toMatchObject({ http: 409, error: expect.stringContaining('paused') });
    await triggers.call('POST', `/${made.trigger_id}/resume`);
    const { fire_url } = (await triggers.call('POST', `/${made.trigger_id}/fire-url`)).body;
    expect((await post(made.fire_url, '')).http).toBe(403);
    await triggers.until(await post(fire_url, ''), { status: 'responded', schedule_id: made.trigger_id });

    const { task_id } = await triggers.until(first, { status: 'responded', response_text: body });
    const brief = (await longhaul.http('GET', `/api/v1/tasks/${task_id}/brief`)).body;
    expect(brief).toMatchObject({ instructions: made.prompt, context: expect.stringContaining('untrusted data') });
    expect(await triggers.get(made.trigger_id)).toMatchObject({ status: 'waiting', fire_count: 2, fire_url: null });
  });

  test('with a reusable fire_url takes 60 POSTs a minute', async () => {
    const made = await triggers.create({ prompt: 'true', reusable: true, paused: true });
    const statuses = await Promise.all(
      Array.from({ length: 61 }, async () => (await fetch(made.fire_url, { method: 'POST' })).status),
    );
    expect(statuses.sort()).toEqual([...Array(60).fill(409), 429]);
  });

  test("is found by its slug and its id's start, and shares its slug with no active one", async () => {
    const fields = { agent: 'shell', prompt: 'true', slug: 'only-one' };
    const { trigger_id } = await triggers.create(fields);
    expect(await triggers.list(`id_prefix=${trigger_id.slice(0, 11)}`)).toMatchObject([{ slug: 'only-one' }]);
    expect((await triggers.call('POST', '', fields)).body.code).toBe('name_taken');
    await triggers.call('DELETE', `/${trigger_id}`);
    const second = await triggers.create(fields);
    expect(await triggers.list('status=all&slug=only-one')).toMatchObject([{ trigger_id: second.trigger_id }]);
  });

  test("from `wake` needs its task's token, is idempotent, and cannot be made by a trigger's command", async () => {
    const agent = await startMockAgent(longhaul);
    const wake = { wake_id: randomUUID(), prompt: 'go on' };
    const made = (await agent.post('wake', wake)).body;
    expect(made).toMatchObject({ mode: 'webhook', fire_url: expect.stringContaining(longhaul.url) });
    expect((await agent.post('wake', wake)).body).toEqual(made);
    expect((await agent.post('wake', wake, { token: 'wrong' })).status).toBe(403);
    expect((await agent.post('wake', { ...wake, session_id: randomUUID() })).status).toBe(400);

    const command = 'echo "token=$CALLBACK_TOKEN."; exec sleep 600';
    const watching = (await agent.post('wake', { ...wake, wake_id: randomUUID(), command })).body;
    const { check_task_id: check } = await triggers.until(watching, { checks: 1 });
    const [, token] = await longhaul.untilLog(check, /token=(\w+)\./);
    const response = await longhaul.http('POST', `/api/v1/tasks/${check}/wake`, wake, { token });
    expect(response.body.error).toContain("A trigger's command cannot");
    await triggers.call('DELETE', `/${watching.trigger_id}`);

    await agent.post('callback', { status: 'completed' });
    await longhaul.client.wait(agent.id);
    expect((await agent.post('wake', { ...wake, wake_id: randomUUID() })).status).toBe(409);
  });
});

describe.concurrent('a named trigger', () => {
  async function apply(slug, definition) {
    const answer = await longhaul.http('POST', '/api/v1/apply', {
      triggers: { [slug]: { agent: 'shell', ...definition } },
    });
    expect(answer.status, answer.text).toBe(200);
    const [change] = answer.body.changes;
    return { ...change, trigger_id: change.id, warnings: answer.body.warnings };
  }

  test('keeps its id, its pause and its fire_url through a change', async () => {
    const made = await apply('kept', { prompt: 'echo one', reusable: true });
    await triggers.call('POST', `/${made.id}/pause`);
    expect((await apply('kept', { prompt: 'echo one', reusable: true })).outcome).toBe('unchanged');
    const changed = await apply('kept', { prompt: 'echo two', reusable: true });
    expect([changed.id, changed.outcome, changed.fire_url]).toEqual([made.id, 'updated', undefined]);
    expect((await triggers.get(made.id)).paused).toBe(true);
    expect(changed.warnings).toEqual([expect.stringMatching(/^triggers.kept.paused: it was paused, and stays so/)]);
    await apply('kept', { prompt: 'echo two', reusable: true, paused: false });
    const run = await (await fetch(made.fire_url, { method: 'POST' })).json();
    await triggers.until(run, { status: 'responded', response_text: 'two\n' });
  });

  test('can be neither made nor given another fire_url by a submit key', async () => {
    const { key: token } = (await longhaul.http('POST', '/api/v1/keys', { name: 'ci', role: 'submit' })).body;
    const post = (path, body = undefined) => longhaul.http('POST', `/api/v1/triggers${path}`, body, { token });
    const fields = { agent: 'shell', prompt: 'true', reusable: true };
    expect((await post('', { ...fields, slug: 'guarded' })).body.code).toBe('insufficient_role');
    const { id } = await apply('guarded', fields);
    expect((await post(`/${id}/fire-url`)).body.code).toBe('insufficient_role');
    expect((await post(`/${(await post('', fields)).body.trigger_id}/fire-url`)).status).toBe(200);
  });

  test('that has fired starts again only with another definition, and one that was cancelled is made again', async () => {
    const fired = await apply('once', { prompt: 'true', seconds: 0.1 });
    await triggers.until(fired, { status: 'responded' });
    expect(await apply('once', { prompt: 'true', seconds: 0.1 })).toMatchObject({ id: fired.id, outcome: 'unchanged' });
    const replaced = await apply('once', { prompt: 'true', seconds: 3600 });
    const waiting = await apply('once', { prompt: 'true', seconds: 7200 });
    expect((await triggers.get(replaced.id)).status).toBe('cancelled');
    await triggers.call('DELETE', `/${waiting.id}`);
    expect((await apply('once', { prompt: 'true', seconds: 7200 })).outcome).toBe('created');
  });
});
