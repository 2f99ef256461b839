import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => void (longhaul = await startOnSharedTemporal()));
afterAll(() => longhaul?.stop());

const post = (path, body, key, token = longhaul.apiKey) =>
  longhaul.http('POST', `/api/v1${path}`, body, { token, headers: { 'idempotency-key': key } });
const task = (tag) => ({ agent: 'shell', instructions: 'true', force: true, tags: [tag] });
const countTasks = async (tag) => (await longhaul.client.list({ tag })).tasks.length;

test('every create that is sent three times at once makes one thing, and all get the same answer', async () => {
  const { task_id } = await longhaul.run(task('rerun'));
  const creates = [
    ['/tasks', task('once')],
    ['/agents/shell/tasks', task('by-agent')],
    [`/tasks/${task_id}/rerun`],
    ['/triggers', { agent: 'shell', prompt: 'true' }],
    ['/webhooks', { name: 'Once', url: 'http://127.0.0.1:9/', enabled: false }],
    ['/keys', { name: 'once' }],
    ['/uploads/prepare', { file_name: 'once.txt' }],
  ];
  for (const [path, body] of creates) {
    const key = randomUUID();
    const answers = await Promise.all([1, 2, 3].map(() => post(path, body, key)));
    const seen = answers.map(({ status, text, headers }) => [status, text, headers.get('location')]);
    expect(answers[0].status, `${path}: ${answers[0].text}`).toBeLessThan(300);
    expect(seen, path).toEqual([seen[0], seen[0], seen[0]]);
    expect(answers.filter(({ headers }) => headers.has('idempotent-replayed'))).toHaveLength(2);
  }
  expect(await Promise.all(['once', 'by-agent', 'rerun'].map(countTasks))).toEqual([1, 1, 2]);
  expect((await longhaul.http('GET', '/api/v1/triggers')).body.triggers).toHaveLength(1);
  expect((await longhaul.http('GET', '/api/v1/webhooks')).body.webhooks).toHaveLength(1);
});

test('a key is refused with another request, but is free again after a refusal', async () => {
  expect((await post('/tasks', { agent: 'nobody' }, 'typo')).status).toBe(400);
  expect((await post('/tasks', task('corrected'), 'typo')).status).toBe(201);
  expect(await post('/tasks', task('other'), 'typo')).toMatchObject({
    status: 422,
    body: { code: 'idempotency_key_reused' },
  });
  expect((await post('/tasks', task('other'), 'k'.repeat(256))).body.validation_errors).toEqual([
    expect.stringContaining('1 to 255'),
  ]);
  expect(await countTasks('other')).toBe(0);
});

test("one API key never gets another's answer", async () => {
  const { key } = (await longhaul.http('POST', '/api/v1/keys', { name: 'colleague' })).body;
  const mine = await post('/tasks', task('shared'), 'nightly');
  const theirs = await post('/tasks', task('shared'), 'nightly', key);
  expect([mine.body.created_by, theirs.body.created_by]).toEqual(['root', 'colleague']);
  expect(await countTasks('shared')).toBe(2);
});
