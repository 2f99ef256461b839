import { createHmac, randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sha256 } from '../../src/lib/hashing.js';
import { createGate, isRunning, startMockAgent } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

const KEY = 'installation-signing-key';
let longhaul;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({
    CALLBACK_SIGNING_KEY: KEY,
    LONGHAUL_TRUSTED_PROXIES: '127.0.0.1',
    LONGHAUL_MAX_CONCURRENT: '20',
  });
});
afterAll(() => longhaul?.stop());

const sign = (id, body, key = KEY) => `sha256=${createHmac('sha256', key).update(`${id}:${body}`).digest('hex')}`;
function callBack({ id, post }, payload, { key = KEY, headers = {}, ...options } = {}) {
  const body = typeof payload === 'string' ? payload : JSON.stringify(payload);
  return post('callback/', body, { headers: { 'x-kohakku-signature': sign(id, body, key), ...headers }, ...options });
}
function storeObject(key, content) {
  const path = join(longhaul.dataDir, 'objects', key);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

describe.concurrent('an agent that speaks the protocol', () => {
  test('can check in repeatedly, and gets a URL that gives only its brief', async () => {
    const agent = await startMockAgent(longhaul, { instructions: 'Read me.' });
    await agent.post('checkin');
    const { status, body } = await agent.post('checkin/', '');
    expect([status, Object.keys(body)]).toEqual([200, ['brief_url', 'brief_sha256']]);
    const brief = await (await fetch(body.brief_url)).text();
    expect([sha256(brief), JSON.parse(brief).instructions]).toEqual([body.brief_sha256, 'Read me.']);
    for (const forged of [body.brief_url.replace('briefs', 'logs'), body.brief_url.replace('expires=', 'expires=9')]) {
      expect((await fetch(forged)).status).toBe(403);
    }
    await callBack(agent, { status: 'completed' });
    await longhaul.client.wait(agent.id);
    expect((await agent.post('checkin')).status).toBe(409);
  });

  test.for([
    [
      { status: 'failed', error: 'alias \0' },
      { reason: 'agent_failed', error: 'alias \uFFFD' },
    ],
    [{ status: 'failed', error_message: '😀'.repeat(5000) }, { error: '😀'.repeat(5000) }],
    [
      { status: 'timed_out', exit_code: null },
      { status: 'timed_out', reason: 'timeout', exit_code: null },
    ],
  ])('can report ending %#', async ([payload, expected]) => {
    const agent = await startMockAgent(longhaul);
    await callBack(agent, payload, { key: agent.key });
    expect(await longhaul.client.wait(agent.id)).toMatchObject(expected);
  });

  test('is refused a bad token, signature or payload, in that order, and the task goes on', async () => {
    const [agent, other] = await Promise.all([startMockAgent(longhaul), startMockAgent(longhaul)]);
    for (const options of [
      { token: null },
      { token: other.token },
      { token: longhaul.apiKey },
      { key: other.key },
      { headers: { 'x-kohakku-signature': '' } },
    ]) {
      expect((await callBack(agent, '{not json', options)).status).toBe(403);
    }
    const unsigned = await agent.post('callback', '{not json');
    expect(unsigned).toMatchObject({ status: 403, body: { code: 'invalid_signature' } });
    for (const path of ['checkin', 'result', 'logs?offset=0'])
      expect((await agent.post(path, '{}', { token: other.token })).status).toBe(403);
    expect((await longhaul.http('GET', `/api/v1/tasks/${agent.id}`, undefined, { token: agent.token })).status).toBe(
      401,
    );
    expect(
      (await longhaul.http('POST', `/api/v1/tasks/${randomUUID()}/callback/`, '{}', { token: agent.token })).status,
    ).toBe(404);
    expect(await callBack(agent, {})).toMatchObject({
      status: 400,
      body: { error: 'Invalid callback payload.', validation_errors: ["(root): 'status' is a required property"] },
    });
    for (const fields of [
      { extra: 1 },
      { exit_code: 1.5 },
      { result_key: 'k'.repeat(501) },
      { completed_at: 'now' },
      { result_metadata: [] },
    ]) {
      expect((await callBack(agent, { status: 'completed', ...fields })).body.validation_errors).toEqual([
        expect.stringContaining(Object.keys(fields)[0]),
      ]);
    }
    expect((await callBack(agent, { status: 'completed', result_metadata: { big: 'x'.repeat(300_000) } })).status).toBe(
      413,
    );
    await longhaul.until(agent.id, { status: 'running' });
  });

  test('is limited to 100 callbacks a minute from one address, but never refused its first valid one', async () => {
    const agent = await startMockAgent(longhaul);
    const from = (address) => ({ headers: { 'x-forwarded-for': address } });
    const answers = await Promise.all(Array.from({ length: 101 }, () => callBack(agent, {}, from('192.0.2.1'))));
    expect(answers.map(({ status }) => status).sort()).toEqual([...Array(100).fill(400), 429]);
    expect(Number(answers.find(({ status }) => status === 429).headers.get('retry-after'))).toBeGreaterThan(0);
    const statuses = [];
    for (const address of ['192.0.2.1', '192.0.2.1', '192.0.2.2'])
      statuses.push((await callBack(agent, { status: 'completed' }, from(address))).status);
    expect(statuses).toEqual([200, 429, 200]);
  });
});

/** Runs a program, sends these callbacks on its behalf, and then lets it exit. Returns the task's record. */
async function endAfter(calls, exitCode = 0) {
  const gate = createGate(longhaul);
  const script = `echo "token=$CALLBACK_TOKEN key=$LONGHAUL_CALLBACK_KEY pid=$$."; ${gate.wait}; exit ${exitCode}`;
  const agent = await startMockAgent(longhaul, { command: ['sh', '-c', script] });
  for (const [payload, options] of calls) await callBack(agent, payload, options);
  gate.open();
  return longhaul.client.wait(agent.id);
}

describe.concurrent('a refused callback', () => {
  const FAILED = { status: 'failed', error_message: 'The tests are red.' };
  const WRONG_KEY = { key: 'another-key' };

  test.for([
    ['a wrong signature', [[FAILED, WRONG_KEY]], /'failed' callback .* 403.*LONGHAUL_CALLBACK_KEY/],
    ['no signature', [[{ status: 'timed_out' }, { headers: { 'x-kohakku-signature': '' } }]], /'timed_out'.*Signature/],
    ['an unknown field', [[{ status: 'cancelled', why: 'x' }]], /'cancelled'.*unknown field 'why'/],
    ['an unknown status', [[{ status: 'error' }]], /400.*status: must be one of/],
    ['broken JSON', [['{"status": "failed", "error": "a "quote""}']], /400.*not valid JSON/],
    ['its size', [[{ ...FAILED, result_metadata: { big: 'x'.repeat(300_000) } }]], /413.*256 KiB.*result_key/],
    [
      'a wrong signature, as is a later success',
      [
        [FAILED, WRONG_KEY],
        [{ status: 'completed' }, WRONG_KEY],
      ],
      /'failed' callback/,
    ],
  ])('fails a program that exits 0, if it was refused for %s', async ([, calls, words]) => {
    const record = await endAfter(calls);
    expect(record).toMatchObject({
      status: 'failed',
      exit_code: 0,
      error: expect.stringMatching(words),
      warnings: [expect.stringMatching(words)],
      attempts: [{ reason: 'agent_failed' }],
    });
    expect(await longhaul.closed(record.task_id)).toBe('FAILED');
  });

  test("adds the agent's own error message to a failure", async () => {
    expect((await endAfter([[FAILED, WRONG_KEY]], 3)).error).toMatch(/code 3\..*refused.*The tests are red\.$/);
  });

  test.for([
    [0, 'completed'],
    [3, 'failed'],
  ])('of success leaves the ending to exit code %i, and none of its fields is kept', async ([code, status]) => {
    expect(await endAfter([[{ status: 'completed', result_key: 'r' }, WRONG_KEY]], code)).toMatchObject({
      status,
      result_key: null,
      warnings: [expect.stringContaining("'completed' callback was refused")],
    });
  });

  test.for([
    ['is followed by an accepted one', [[FAILED, WRONG_KEY], [{ status: 'completed' }]]],
    [
      'lacks the token',
      [
        [FAILED, { token: 'wrong' }],
        ['x'.repeat(300_000), { token: null }],
      ],
    ],
  ])('changes nothing if it %s', async ([, calls]) => {
    expect(await endAfter(calls)).toMatchObject({ status: 'completed', error: null, warnings: [] });
  });
});

test.concurrent.for(['2001-01-01T00:00:00Z', '2999-01-01T00:00:00Z'])(
  'a callback with a completed_at of %s is recorded with its arrival time instead',
  async (completed_at) => {
    const agent = await startMockAgent(longhaul);
    await agent.post('checkin');
    const before = new Date().toISOString();
    await callBack(agent, { status: 'completed', completed_at });
    const after = new Date().toISOString();
    const record = await longhaul.client.wait(agent.id);
    const times = [record.started_at, before, record.completed_at, after];
    expect(times.toSorted()).toEqual(times);
    expect(record.attempts[0].completed_at).toBe(record.completed_at);
  },
);

// This test is not concurrent, because the API waits only 5 s for the worker before it answers a callback.
test('the record is updated before a callback is answered, and a repeated callback changes nothing', async () => {
  const agent = await startMockAgent(longhaul);
  await agent.post('result', { result_text: 'The answer.' });
  const fields = { exit_code: 0, result_key: 'r', log_stream: 'l', result_metadata: { tokens_used: 42, nul: '\0' } };
  await agent.post('checkin');
  const now = new Date();
  const answer = await callBack(agent, {
    status: 'completed',
    completed_at: new Date(now.getTime() + 2 * 3_600_000).toISOString().replace('Z', '+02:00'),
    task_id: 'other',
    ...fields,
  });
  expect(answer).toMatchObject({ status: 200, body: { status: 'ok', task_guid: agent.id } });
  const record = await longhaul.client.get(agent.id);
  expect(record).toMatchObject({
    status: 'completed',
    tokens_used: 42,
    result_text: 'The answer.',
    completed_at: now.toISOString(),
    ...fields,
  });

  expect((await callBack(agent, { status: 'failed' })).status).toBe(200);
  expect(await longhaul.closed(agent.id)).toBe('COMPLETED');
  expect(await longhaul.client.get(agent.id)).toEqual(record);
  expect(isRunning(agent.pid)).toBe(false);
});

test.concurrent('an attempt that has been stopped takes no more evidence', async () => {
  const agent = await startMockAgent(longhaul);
  const finish = (message) => agent.post('agent/finish', { complete: true, message, files: [] });
  expect((await finish('In time')).status).toBe(200);
  await longhaul.client.cancel(agent.id);
  await longhaul.closed(agent.id);
  const record = await longhaul.client.get(agent.id);
  expect((await finish('Late')).body.code).toBe('attempt_ended');
  expect(await longhaul.client.get(agent.id)).toEqual(record);
});

describe.concurrent('the runner', () => {
  test("signs its callback, and the agent can read neither key nor token in any process's environment", async () => {
    const record = await longhaul.run(
      'env; cat /proc/$PPID/environ /proc/$(cut -d" " -f4 /proc/$PPID/stat)/environ; true',
    );
    expect(record.result_text).toContain(`TASK_ID=${record.task_id}`);
    expect(record.result_text).not.toMatch(/CALLBACK_TOKEN=|_KEY=(?!briefs)|installation-signing-key|LONGHAUL_SWEEP/);
    const { events } = await longhaul.workflow(record.task_id).fetchHistory();
    expect(events.map((event) => event.workflowExecutionSignaledEventAttributes?.signalName)).toContain('callback');
  });
});

describe.concurrent('an outside controller', () => {
  test('has its request run unchanged, and is notified of the ending until it answers with a success', async () => {
    const controller = await startLoopbackServer(
      (_request, count) => [503, [429, { 'retry-after': '1' }], 200][count - 1],
    );
    const task_id = randomUUID();
    const brief_key = `briefs/${task_id}/brief.json`;
    storeObject(brief_key, '{"theirs": true}');
    const answer = await longhaul.http('POST', '/tasks', {
      task_id,
      agent_image: 'registry.example/team/agent:1',
      command: ['sh', '-c', 'echo $TASK_ID $BRIEF_KEY $MODE $LONGHAUL_ATTEMPT_NUMBER; exit 4'],
      runtime_target: { type: 'local', namespace: null },
      resources: { cpu: 1, memory: '2Gi' },
      env: { TASK_ID: task_id, BRIEF_KEY: brief_key, MODE: 'fast' },
      ports: [{ container_port: 6080, protocol: 'tcp' }],
      brief_key,
      callback_url: `${controller.url}/done/`,
      callback_token: 'their-token',
      timeout_seconds: 60,
    });
    expect(answer.status, answer.text).toBe(201);
    await longhaul.closed(task_id);
    await longhaul.temporal.workflow.getHandle(`notify-${task_id}`).result();

    expect(controller.requests).toHaveLength(3);
    const { url, headers, body } = controller.requests[2];
    expect([url, headers.authorization, headers['x-kohakku-signature']]).toEqual([
      '/done/',
      'Bearer their-token',
      sign(task_id, body),
    ]);
    expect(JSON.parse(body)).toEqual({
      task_id,
      status: 'failed',
      exit_code: 4,
      error_message: expect.any(String),
      completed_at: expect.any(String),
    });
    expect(await longhaul.client.logs(task_id)).toBe(`${task_id} ${brief_key} fast 1\n`);
    expect((await longhaul.http('GET', `/api/v1/tasks/${task_id}/brief`)).text).toBe('{"theirs": true}');
    await controller.stop();
  });

  test.for([[403], [307, { location: '/elsewhere' }]])('is not notified again after HTTP %d', async (answer) => {
    const controller = await startLoopbackServer(() => answer);
    const id = await longhaul.submit('true', { callback_url: controller.url });
    expect(await longhaul.closed(id)).toBe('COMPLETED');
    await eventually(async () =>
      expect((await longhaul.temporal.workflow.getHandle(`notify-${id}`).describe()).status.name).toBe('FAILED'),
    );
    expect(controller.requests).toHaveLength(1);
    await controller.stop();
  });

  test('gets brief_assembly_failed for a brief that is missing or not what its name says', async () => {
    const altered = `briefs/x/${sha256('original')}.json`;
    storeObject(altered, 'altered');
    for (const [brief_key, words] of [
      ['briefs/none.json', 'has no object'],
      [altered, 'not the one in its name'],
    ]) {
      const record = await longhaul.run({ agent: 'shell', brief_key });
      expect(record).toMatchObject({
        reason: 'brief_assembly_failed',
        error: expect.stringContaining(words),
        attempts: [],
      });
    }
  });
});
