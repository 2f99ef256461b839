import { randomUUID } from 'node:crypto';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { claudeHistory, geminiHistory } from '../support/history-files.js';
import { runCli, tempFolder } from '../support/longhaul-process.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { MOCK_AGENT, attachToAgent } from '../support/mock-agent.js';
import { removeFolder } from '../support/remove-folder.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { triggersOf } from '../support/triggers.js';

const [serverHome, userHome] = [tempFolder(), tempFolder()];
let longhaul;
beforeAll(async () => {
  const settings = { HOME: serverHome, LONGHAUL_SUMMARY_AGENT: 'writer', LONGHAUL_MAX_CONCURRENT: '20' };
  longhaul = await startOnSharedTemporal(settings);
});
afterAll(async () => {
  // Otherwise each cancelled summary would make room for another.
  await longhaul?.http('DELETE', '/api/v1/agents/writer');
  await longhaul?.stop();
  for (const home of [serverHome, userHome]) await removeFolder(home);
});

const call = (method, path, body = undefined, options = {}) => longhaul.http(method, `/api/v1${path}`, body, options);
const get = async (path) => (await call('GET', path)).body;
const find = async (query) => (await get(`/sessions?${query}`)).sessions;
const upload = async (turns) => (await call('POST', '/sessions/import', claudeHistory(turns))).body.session_id;

function write(home, path, content) {
  mkdirSync(dirname(join(home, path)), { recursive: true });
  writeFileSync(join(home, path), content);
  return join(home, path);
}

describe.concurrent('sessions', () => {
  test('a task is found as soon as it has ended, with its transcript, notes and tags', async () => {
    const script = 'note "checked twice" >/dev/null; echo zebra | tr z Z | rev; exit 3';
    const task = await longhaul.run(script, { name: 'Nightly job', tags: ['nightly'] });
    const session = {
      session_id: task.session_id,
      name: 'Nightly job',
      status: 'failed',
      task_count: 1,
      duration_seconds: task.duration_seconds,
    };
    await eventually(async () =>
      expect(await find('q=arbez+nightly&tags=nightly&agent=shell')).toMatchObject([session]),
    );
    const base = `/sessions/${task.session_id}`;
    expect((await get(`${base}/transcript`)).entries).toMatchObject([
      { kind: 'user', text: script, task_id: task.task_id },
      { kind: 'assistant', text: 'arbeZ\n' },
      { kind: 'assistant', text: task.error, is_error: true },
    ]);
    expect((await get(`${base}/notes`)).notes).toMatchObject([{ text: 'checked twice' }]);
    expect((await get(`${base}/tasks`)).tasks).toMatchObject([{ task_id: task.task_id }]);
    expect((await call('DELETE', base)).status).toBe(409);
    await longhaul.client.delete(task.task_id);
    expect([(await call('GET', base)).status, await find('q=arbez')]).toEqual([404, []]);
  });

  test("a deleted task's result leaves its trigger and a webhook's deliveries", async (context) => {
    const receiver = await startLoopbackServer();
    context.onTestFinished(() => receiver.stop());
    await longhaul.put('agents', 'teller', { type: 'shell' });
    const hook = await call('POST', '/webhooks', { name: 'team', url: receiver.url, agent_filter: 'teller' });
    const triggers = triggersOf(longhaul);
    const made = await triggers.create({ agent: 'teller', prompt: 'echo dubesor | rev', seconds: 1 });
    const { task_id } = await triggers.until(made, { status: 'responded' });
    const copies = async () => {
      const { deliveries } = await get(`/webhooks/${hook.body.webhook_id}/deliveries`);
      return [deliveries[0].summary, (await triggers.get(made.trigger_id)).response_text];
    };
    expect(await copies()).toEqual([expect.stringContaining('rosebud'), 'rosebud\n']);
    await longhaul.client.delete(task_id);
    expect(await copies()).toEqual(['The task was deleted.', null]);
  });

  test('the sub-routes page through a session', async () => {
    const base = `/sessions/${await upload([
      'Plan it',
      { tool: 'TodoWrite', input: { todos: [{ content: 'Ship', status: 'completed' }] }, output: 'ok' },
      { tool: 'Bash', input: { command: 'git commit' }, output: '[main abc1234] Ship it' },
      { assistant: 'Shipped.' },
    ])}`;
    expect(await get(base)).toMatchObject({ source: 'import', status: null, message_count: 2, duration_seconds: 30 });
    const first = await get(`${base}/transcript?limit=4`);
    const rest = await get(`${base}/transcript?cursor=${first.next_cursor}`);
    expect([first.entries.length, rest.entries.map(({ kind }) => kind), rest.next_cursor]).toEqual([
      4,
      ['tool_result', 'assistant'],
      null,
    ]);
    expect((await get(`${base}/checklist`)).items).toEqual([{ text: 'Ship', status: 'completed' }]);
    expect((await get(`${base}/commits`)).commits).toMatchObject([{ sha: 'abc1234', subject: 'Ship it' }]);
    const { bucket_seconds, buckets, timeline } = await get(`${base}/activity`);
    expect([bucket_seconds, buckets.length, timeline.length]).toEqual([1, 31, 5]);
    expect(buckets[10]).toEqual({ at: '2026-03-01T10:00:10.000Z', messages: 0, tool_calls: 1 });
    const identified = await call('POST', '/sessions/identify', { messages: [{ text: 'Plan it' }], workspace: null });
    expect(identified.body.sessions).toMatchObject([{ name: 'Plan it' }]);
    expect((await call('DELETE', base)).status).toBe(204);
    expect((await call('GET', `${base}/transcript`)).status).toBe(404);
  });

  test('tags have one colour everywhere', async () => {
    const [one, two] = [await upload(['tag one']), await upload(['tag two'])];
    const name = encodeURIComponent('à faire/<b>');
    const { tags } = (await call('PUT', `/sessions/${one}/tags/${name}`)).body;
    expect(tags).toEqual([{ name: 'à faire/<b>', color: expect.stringMatching(/^#[0-9a-f]{6}$/) }]);
    await call('PUT', `/sessions/${two}/tags/${name}`, { color: '#ABCDEF' });
    await call('PUT', `/sessions/${two}/tags/${name}`);
    expect((await get(`/sessions/${one}`)).tags[0].color).toBe('#abcdef');
    expect((await get('/tags')).tags).toContainEqual({ name: 'à faire/<b>', color: '#abcdef', sessions: 2 });
    expect((await call('DELETE', `/sessions/${one}/tags/${name}`)).body).toEqual({ tags: [] });
    expect(await find(`tags=${name}`)).toMatchObject([{ session_id: two }]);
    await call('DELETE', `/tags/${name}`);
    expect(await find(`tags=${name}`)).toEqual([]);
  });

  test.for(['..', '.', 'a,b', 'a/b', '%2C #?&+'])('the tag %j is added, filtered for and removed', async (name) => {
    const id = await upload(['odd tag']);
    const query = new URLSearchParams({ name });
    expect((await call('PUT', `/sessions/${id}/tags?${query}`)).body.tags).toMatchObject([{ name }]);
    expect((await call('PUT', `/tags?${query}`, { color: '#123456' })).body).toEqual({ name, color: '#123456' });
    expect(await find(new URLSearchParams({ tag: name }))).toMatchObject([{ session_id: id }]);
    expect((await call('DELETE', `/sessions/${id}/tags?${query}`)).body).toEqual({ tags: [] });
    expect((await call('DELETE', `/tags?${query}`)).status).toBe(204);
  });

  test('of two edits of one summary, the second is refused until its author has read the first', async () => {
    const path = `/sessions/${await upload(['edited twice'])}/summary`;
    const change = (method, etag, body = undefined) => call(method, path, body, { headers: { 'if-match': etag } });
    const { headers, body: before } = await call('GET', path);
    expect(headers.get('etag')).toBe(before.etag);
    const saves = await Promise.all(['One', 'Two'].map((text) => change('PUT', before.etag, { text })));
    const [saved, refused] = saves.sort((a, b) => a.status - b.status);
    expect([saved.status, refused.status, refused.body.code]).toEqual([200, 412, 'edit_conflict']);
    expect((await change('DELETE', before.etag)).status).toBe(412);
    expect((await get(path)).text).toBe(saved.body.text);
    expect((await change('DELETE', saved.headers.get('etag'))).body.text).toBe(null);
  });

  test("invalid input is rejected with the field's name, and a read-only key changes nothing", async () => {
    const id = await upload(['guarded']);
    const cases = [
      ['GET', '/sessions?mode=fuzzy', 'mode: must be one of all, phrase, any'],
      ['GET', '/sessions?from=2026-02-30', 'from: must be a date'],
      ['GET', '/sessions?from=2026-03-02&to=2026-03-01', "from: must not be after 'to'"],
      ['GET', '/sessions?min_duration=long', 'min_duration: must be a number of seconds'],
      ['GET', '/sessions?tags=a%00', 'must not hold NUL'],
      ['GET', '/sessions?limit=201', 'limit: must be a whole number from 1 to 200'],
      ['GET', '/sessions?agnet=x', "did you mean 'agent'?"],
      ['GET', `/sessions/${id}/transcript?cursor=x`, 'cursor: must be'],
      ['PUT', `/sessions/${id}/tags/a,b`, 'must hold no comma'],
      ['PUT', '/tags/x', 'color: must be a colour', { color: 'red;x' }],
      ['PUT', `/sessions/${id}/summary`, 'text: must be at most 64 KiB', { text: 'x'.repeat(65_537) }],
      ['POST', '/sessions/identify', 'messages: must hold at least one word', { messages: [{ text: '?' }] }],
      ['POST', '/sessions/import', 'no line is a JSON object', 'a,b\n1,2\n'],
    ];
    for (const [method, path, words, body] of cases) {
      const answer = await call(method, path, body);
      expect([answer.status, answer.body.validation_errors?.[0]], path).toEqual([400, expect.stringContaining(words)]);
    }
    expect((await get(`/sessions/${id}/transcript?cursor=999999999999`)).entries).toEqual([]);
    for (const path of ['/sessions/nonsense', `/sessions/${randomUUID()}/notes`])
      expect((await call('GET', path)).status).toBe(404);

    const token = (await call('POST', '/keys', { name: 'reader', role: 'read' })).body.key;
    const statuses = [];
    for (const [method, path] of [
      ['POST', '/sessions/identify'],
      ['POST', '/sessions/import'],
      ['POST', '/indexer/refresh'],
      ['POST', `/sessions/${id}/summarize`],
      ['PUT', `/sessions/${id}/tags/x`],
      ['DELETE', `/sessions/${id}`],
    ])
      statuses.push((await call(method, path, { messages: [{ text: 'guarded' }] }, { token })).status);
    expect(statuses).toEqual([200, 403, 403, 403, 403, 403]);
  });

  test('`longhaul import` uploads the history of another HOME, and `longhaul search` shows it', async () => {
    write(
      userHome,
      '.claude/projects/-shop/a.jsonl',
      `${claudeHistory(['The okapi was not found \u0007'])}{"type":"us`,
    );
    write(userHome, '.gemini/tmp/zoo/chats/session-1.jsonl', geminiHistory(['Feed the okapi']));
    write(userHome, '.gemini/tmp/zoo/.project_root', '/home/dev/zoo\n');
    const env = { HOME: userHome, LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: longhaul.apiKey };
    const first = await runCli(['import'], env);
    expect(first).toMatchObject({ code: 0, stdout: expect.stringMatching(/^2 imported, 0 updated.*\n.*JSON: 1\./) });
    expect(await find('q=okapi&agent=gemini')).toMatchObject([{ workspace: '/home/dev/zoo', name: 'Feed the okapi' }]);

    const notes = write(userHome, 'notes.txt', 'one\ntwo\n');
    const second = await runCli(['import', '--json', notes, 'missing', join(userHome, '.claude')], env);
    expect([second.code, JSON.parse(second.stdout)]).toMatchObject([
      1,
      { unchanged: 1, failed: [{ error: 'There is no such file or folder.' }, { path: notes }] },
    ]);
    const { stdout } = await longhaul.cli(['search', 'okapis', '"not found"', '--max-duration', '5']);
    expect(stdout).toMatch(
      /^\S{36} {2}2026-03-01T10:00:00Z {2}claude .*\n {4}user: The \[okapi\] was \[not found\]\n$/,
    );
  });

  test("a refresh reads the server's own HOME, and only the files that changed", async () => {
    const refresh = async () => (await call('POST', '/indexer/refresh')).body;
    const whole = claudeHistory(['A quagga', { assistant: 'is extinct' }]);
    const path = write(serverHome, '.claude/projects/-zoo/b.jsonl', whole.slice(0, -20));
    expect(await refresh()).toMatchObject({ imported: 1, skipped_lines: 1, failed: [] });
    expect(await refresh()).toMatchObject({ imported: 0, unchanged: 1, skipped_lines: 0 });
    appendFileSync(path, whole.slice(-20));
    expect(await refresh()).toMatchObject({ updated: 1 });
    expect(await find('q=quagga+extinct')).toHaveLength(1);
  });
});

test("the summariser writes five at a time, and never over a person's edit", async () => {
  // Deletes the other tests' sessions, which may still be waiting for a summary.
  for (const { session_id } of await find('')) await call('DELETE', `/sessions/${session_id}`);
  const older = [];
  for (const number of [1, 2, 3, 4, 5]) older.push(await upload([`Older session ${number}`]));
  const waiting = { status: 'pending', error: expect.stringContaining('The summariser cannot start yet.') };
  for (const one of older)
    await eventually(async () => expect(await get(`/sessions/${one}/summary`)).toMatchObject(waiting));

  const id = await upload(['Count the llamas', { assistant: 'Seven.' }]);
  const path = `/sessions/${id}/summary`;
  const untilSummary = (fields) => eventually(async () => expect(await get(path)).toMatchObject(fields));
  const writing = async () => (await longhaul.client.list({ agent: 'writer', status: 'active' })).tasks;
  await call('PUT', path, { text: 'Mine' });
  expect((await call('POST', `/sessions/${id}/summarize`)).body).toMatchObject({ ...waiting, task_id: null });

  await longhaul.put('agents', 'writer', MOCK_AGENT);
  const [first] = await eventually(async () => {
    const tasks = await writing();
    expect(tasks).toHaveLength(5);
    return tasks;
  });
  expect(await get(path)).toMatchObject({ status: 'pending', text: 'Mine' });
  await (await attachToAgent(longhaul, first.task_id)).end({ status: 'failed', error: 'No credit.' });
  await untilSummary({ status: 'running' });
  expect(await get(`/sessions/${first.metadata.summary_of}/summary`)).toMatchObject({
    status: 'failed',
    error: 'The summariser ended as failed (agent_failed): No credit.',
  });

  const writer = await attachToAgent(longhaul, (await get(path)).task_id);
  expect(await writing()).toHaveLength(5);
  expect(writer.brief.context).toBe('[user]\nCount the llamas\n\n[assistant]\nSeven.');
  await writer.end(undefined, { result_text: '**Seven** llamas' });
  await untilSummary({ status: 'done', text: 'Mine', generated: '**Seven** llamas' });
  expect(await find('q=mine')).toMatchObject([{ session_id: id, snippets: [{ kind: 'summary' }] }]);
  expect((await call('DELETE', path)).body).toMatchObject({ text: '**Seven** llamas', edited: null });
  expect(await find('q=llamas')).toMatchObject([{ session_id: id }]);
  const own = (await longhaul.client.get(writer.id)).session_id;
  expect(await get(`/sessions/${own}`)).toMatchObject({ summary: { status: 'none' } });
  expect((await find('agent=writer')).map(({ session_id }) => session_id)).not.toContain(own);
});

test("a deleted task's text leaves its session's name and summary, and the summariser's tasks; the files stay", async () => {
  const first = await longhaul.run('echo pangolin; echo kept > file');
  const { session_id } = first;
  const path = `/sessions/${session_id}/summary`;
  const nextWriter = async (before = undefined) => {
    const { task_id } = await eventually(async () => {
      const summary = await get(path);
      expect(summary.status === 'running' && summary.task_id !== before?.id).toBe(true);
      await longhaul.client.get(summary.task_id);
      return summary;
    });
    return attachToAgent(longhaul, task_id);
  };
  const finished = await nextWriter();
  await finished.end(undefined, { result_text: 'An anteater' });
  await eventually(async () => expect(await find('q=anteater')).toMatchObject([{ session_id }]));
  await longhaul.run('echo second', { session_id });
  const running = await nextWriter(finished);
  expect(running.brief.context).toContain('pangolin');

  await longhaul.client.delete(first.task_id);
  expect(await get(`/sessions/${session_id}`)).toMatchObject({ name: 'echo second', summary: { generated: null } });
  expect(await find('q=pangolin+anteater&mode=any')).toEqual([]);
  const rewriting = await nextWriter(running);
  expect(JSON.stringify(rewriting.brief)).not.toContain('pangolin');
  expect(rewriting.brief.context).toContain('second');
  for (const { id } of [finished, running])
    await eventually(async () => expect((await call('GET', `/tasks/${id}`)).status).toBe(404));
  expect((await longhaul.run('cat file', { session_id })).result_text).toContain('kept');
});
