import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { exactNumberTests } from '../support/exact-numbers-suite.js';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';

/** PostgreSQL's text holds neither a NUL nor half a surrogate pair. */
const ODD = 'a\0b\ud800c';
const SANITIZED = 'a\uFFFDb\uFFFDc';

const servers = sharedServers();
let longhaul;
beforeAll(async () => {
  longhaul = await startProduction(servers, { searchAttributes: false });
});
afterAll(() => longhaul?.stop());

const startDirectly = (request, workflowId = randomUUID()) =>
  longhaul.temporal.workflow.start('runTask', { taskQueue: 'longhaul', workflowId, args: [request] });

test('in a namespace without the search attributes, tasks complete and a terminate is noticed', async () => {
  await expect(longhaul.temporal.workflow.count("LonghaulStatus = 'any'")).rejects.toThrow(/count/i);
  const { task_id } = await longhaul.run('true');
  expect(await longhaul.closed(task_id)).toBe('COMPLETED');

  const id = await longhaul.submit('sleep 600');
  await longhaul.until(id, { status: 'running' });
  await longhaul.workflow(id).terminate();
  expect(await longhaul.client.wait(id)).toMatchObject({ status: 'cancelled', reason: 'terminated' });
});

test('NUL and invalid UTF-8 in output are kept in the log, and replaced in the result and error', async () => {
  const record = await longhaul.run(String.raw`printf 'a\000b\377c'; printf 'a\000b\377c' >&2; exit 3`);
  expect(record).toMatchObject({ reason: 'agent_failed', exit_code: 3, result_text: SANITIZED });
  expect(record.error).toContain(SANITIZED);

  await longhaul.closed(record.task_id);
  const response = await longhaul.client.transport.send(`/api/v1/tasks/${record.task_id}/logs`);
  expect(Buffer.from(await response.arrayBuffer()).toString('latin1')).toBe('a\0b\xffc'.repeat(2));
});

test('metadata and context with such characters come back as given', async () => {
  const fields = { metadata: { [ODD]: [ODD] }, context: ODD };
  const record = await longhaul.run('true', fields);
  expect(record).toMatchObject({ status: 'completed', metadata: fields.metadata });
  expect((await longhaul.http('GET', `/api/v1/tasks/${record.task_id}/brief`)).body.context).toBe(ODD);
  expect((await longhaul.client.list({ limit: 1 })).tasks[0].metadata).toEqual(fields.metadata);
});

test('a name made from instructions with such characters can be stored', async () => {
  const record = await longhaul.run({ command: ['true'], instructions: ODD });
  expect(record.status).toBe('completed');
  expect(record.name).toMatch(/^a.?b.?c$/);
});

test('a callback with such characters in every text is recorded', async () => {
  const id = await longhaul.submit({ command: ['sh', '-c', 'echo "token $CALLBACK_TOKEN"; sleep 600'] });
  const [, token] = await longhaul.untilLog(id, /token (\S+)\n/);
  const texts = { error_message: ODD, result_key: ODD, log_stream: ODD, result_metadata: { [ODD]: ODD } };
  const answer = await longhaul.http(
    'POST',
    `/api/v1/tasks/${id}/callback/`,
    { status: 'failed', ...texts },
    { token },
  );

  expect(answer.status, answer.text).toBe(200);
  expect(await longhaul.client.wait(id)).toMatchObject({
    reason: 'agent_failed',
    error: SANITIZED,
    result_key: SANITIZED,
    log_stream: SANITIZED,
    result_metadata: texts.result_metadata,
  });
});

test.each([
  { name: ODD },
  { tags: [ODD] },
  { agent: ODD },
  { env: { A: ODD } },
  { brief_key: `briefs/${ODD}` },
  { [ODD]: 1 },
])('a request with %j is refused, through the API and through Temporal', async (fields) => {
  const request = { agent: 'shell', instructions: 'true', ...fields };
  expect((await longhaul.http('POST', '/api/v1/tasks', request)).status).toBe(400);
  await expect((await startDirectly(request)).result()).rejects.toMatchObject({ cause: { type: 'invalid_task' } });
});

test('a workflow id with a NUL fails the workflow, rather than leaving it to retry for ever', async () => {
  const handle = await startDirectly({ command: ['true'] }, 'a\0b');
  await expect(handle.result()).rejects.toMatchObject({ cause: { type: 'InvalidTaskError' } });
});

test.each(['/tasks/a%00b', '/tasks?agent=a%00b', '/tasks?cursor=%00', '/skills/a%00b', '/tasks/%ff'])(
  'GET %s is refused, not an internal error',
  async (path) => {
    expect([400, 404]).toContain((await longhaul.http('GET', `/api/v1${path}`)).status);
  },
);

exactNumberTests(() => longhaul);
