import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text as streamText } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createGate } from '../support/agents.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({
    LONGHAUL_FILE_LIMIT_BYTES: String(1024 * 1024),
    LONGHAUL_MAX_CONCURRENT: '20',
  });
});
afterAll(() => longhaul?.stop());

const ODD = `résumé 日本語 "1" $x;.txt`;
const prepare = (fields) => longhaul.http('POST', '/api/v1/uploads/prepare', fields);
const complete = (upload_id) => longhaul.http('POST', '/api/v1/uploads/complete', { upload_id });
const issuesOf = async (fields) =>
  (await longhaul.http('POST', '/api/v1/tasks', { agent: 'shell', instructions: 'true', ...fields })).body
    .validation_errors;
const input = (id, body) => longhaul.http('POST', `/api/v1/tasks/${id}/input`, body);

async function upload(file_name, body) {
  const { upload_id, upload_url } = (await prepare({ file_name, mime_type: 'text/plain' })).body;
  expect((await fetch(upload_url, { method: 'PUT', body })).status).toBe(200);
  return (await complete(upload_id)).body.file_id;
}

describe.concurrent('files', () => {
  test('go in under their own names, and come out as attachments', async () => {
    const bytes = randomBytes(300_000);
    await longhaul.put('agents', 'librarian', {
      type: 'shell',
      reference_file_ids: [await upload('guide.md', 'the guide')],
    });
    const script =
      'cat reference_files/guide.md; cp TASK.md page.html; finish --complete-task --message Done task_files/* --output page=page.html';
    const record = await longhaul.run(script, { agent: 'librarian', input_file_ids: [await upload(ODD, bytes)] });
    expect(record).toMatchObject({
      status: 'completed',
      result_text: 'the guide',
      result_metadata: { complete: true, message: 'Done' },
    });

    const base = `/api/v1/tasks/${record.task_id}/files`;
    const { files } = (await longhaul.http('GET', base)).body;
    expect(files).toMatchObject([
      { name: 'page.html', output_name: 'page', mime_type: 'text/html' },
      {
        name: ODD,
        output_name: null,
        size_bytes: bytes.length,
        sha256: createHash('sha256').update(bytes).digest('hex'),
      },
    ]);
    const page = await longhaul.http('GET', `${base}/page`);
    expect([page.text, page.headers.get('content-security-policy')]).toEqual([script, "default-src 'none'; sandbox"]);
    const { headers } = await longhaul.http('GET', `${base}/${files[1].id}`);
    expect(decodeURIComponent(/^attachment; .*UTF-8''(.*)$/.exec(headers.get('content-disposition'))[1])).toBe(ODD);

    await longhaul.client.delete(record.task_id);
    for (const [folder, id] of [
      ['files', record.task_id],
      ['sessions', record.session_id],
    ])
      expect(readdirSync(join(longhaul.dataDir, 'objects', folder))).not.toContain(id);
  });

  test('are sent by run --file, and fetched by files -o, which overwrites only with --force', async () => {
    const [path, folder] = [join(longhaul.dataDir, ODD), join(longhaul.dataDir, 'fetched')];
    writeFileSync(path, 'content');
    const run = await longhaul.cli(['run', '--file', path, 'finish --complete-task --message Done task_files/*']);
    expect(run.stderr).toContain(`uploaded ${ODD} (7 bytes)`);
    const [, id] = /longhaul files (\S+) -o/.exec(run.stderr);
    expect((await longhaul.cli(['files', id, '-o', folder])).code).toBe(0);
    expect(readFileSync(join(folder, ODD), 'utf8')).toBe('content');
    expect((await longhaul.cli(['files', id, '-o', folder])).stderr).toContain('exists; add --force');
    expect((await longhaul.cli(['run', '--file', `${path}.gone`, 'true'])).stderr).toContain('there is no such file');
  });

  test('are refused for a bad name, a repeated name, a wrong URL or a size past the limit', async () => {
    for (const file_name of ['../x', 'a/b', 'a\\b', '..', '', 'a\0b', 'é'.repeat(128)])
      expect((await prepare({ file_name })).status, file_name).toBe(400);
    expect(await issuesOf({ input_file_ids: [await upload('é.txt', '1'), await upload('e\u0301.TXT', '2')] })).toEqual([
      expect.stringContaining('two files are named'),
    ]);
    expect((await prepare({ file_name: 'large', size_bytes: 2e6 })).status).toBe(413);

    const { upload_id, upload_url } = (await prepare({ file_name: 'x' })).body;
    const put = async (body, url = upload_url) => (await fetch(url, { method: 'PUT', body, duplex: 'half' })).status;
    expect(await put('x', `${upload_url}0`)).toBe(403);
    const other = (await prepare({ file_name: 'y' })).body;
    const signedForOther = other.upload_url.replace(other.upload_id, upload_id);
    expect(await put('x', signedForOther)).toBe(403);
    const tooLarge = Buffer.alloc(1024 * 1024 + 1);
    expect([await put(tooLarge), await put(new Blob([tooLarge]).stream())]).toEqual([413, 413]);
    expect((await complete(upload_id)).status).toBe(409);
    expect(await issuesOf({ input_file_ids: [upload_id] })).toEqual([expect.stringContaining('no completed upload')]);
    expect([await put(''), (await complete(upload_id)).body.size_bytes, await put('later')]).toEqual([200, 0, 409]);
  });

  test('that are too large get a readable 413, even if the client reads only after sending', async () => {
    const bytes = Buffer.alloc(26 * 2 ** 20, 'x');
    const declared = [`content-length: ${bytes.length}\r\n\r\n`, bytes];
    const chunked = [`transfer-encoding: chunked\r\n\r\n${bytes.length.toString(16)}\r\n`, bytes, '\r\n0\r\n\r\n'];
    const { pathname, search } = new URL((await prepare({ file_name: 'x' })).body.upload_url);
    for (const target of [`PUT ${pathname}${search}`, 'POST /api/v1/tasks'])
      for (const rest of [declared, chunked]) {
        const head = `${target} HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer ${longhaul.apiKey}\r\n`;
        const socket = connect(longhaul.ports.api, '127.0.0.1').pause();
        for (const part of [head, ...rest]) socket.write(part);
        await once(socket, 'drain');
        expect(await streamText(socket), target).toMatch(/^HTTP\/1.1 413 .*"error":".*\d MiB/s);
      }
  });
});

describe.concurrent('finish', () => {
  test('may be tried again after a refusal, and the last one counts', async () => {
    const script = `touch a b; finish --complete-task --message One a || echo refused
      finish --complete-task --message Two --output report=a; finish --incomplete-task --message Three --output report=b`;
    const record = await longhaul.run(script, { output_policy: 'named', output_names: ['report'] });
    expect(record).toMatchObject({
      status: 'completed',
      result_text: 'refused\n',
      result_metadata: { complete: false, message: 'Three' },
    });
    expect(await longhaul.client.logs(record.task_id)).toContain('add --output report=PATH');
    expect(await longhaul.client.files(record.task_id)).toMatchObject([{ name: 'b', output_name: 'report' }]);
  });

  test("is needed only where the policy needs files, and a task's policy leaves its agent's as it is", async () => {
    await longhaul.put('agents', 'strict', { type: 'shell', output_policy: 'at_least_one' });
    expect(await longhaul.run('true', { agent: 'strict', output_policy: 'none' })).toMatchObject({
      status: 'completed',
    });
    expect(await longhaul.run('true', { agent: 'strict' })).toMatchObject({
      status: 'failed',
      reason: 'output_policy',
      agent_version: 1,
    });
  });
});

describe.concurrent('a conversation', () => {
  test('is streamed live, resumed after an id, and read as JSON', async () => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(`printf 'a\\000\\377b'; note "Seen"; ${gate.wait}; echo end`);
    const path = `/api/v1/tasks/${id}/events`;
    const response = await fetch(longhaul.url + path, { headers: { authorization: `Bearer ${longhaul.apiKey}` } });
    let live = '';
    for await (const text of response.body.pipeThrough(new TextDecoderStream()))
      if ((live += text).includes('event: note')) gate.open();

    const { events } = (await longhaul.http('GET', path, undefined, { headers: { accept: 'application/json' } })).body;
    expect(events).toMatchObject([
      { id: 1, type: 'message', role: 'user' },
      { id: 2, type: 'text_delta', text: 'a\0\uFFFDb' },
      { id: 3, type: 'note', text: 'Seen' },
      { id: 4, type: 'text_delta', text: 'end\n' },
      { id: 5, type: 'result', is_error: false },
    ]);
    const dataOf = (text) => [...text.matchAll(/^data: (.*)$/gm)].map(([, json]) => JSON.parse(json));
    expect(dataOf(live)).toEqual([...events, { type: 'end' }]);
    expect(dataOf((await longhaul.http('GET', path, undefined, { headers: { 'last-event-id': '3' } })).text)).toEqual([
      ...events.slice(3),
      { type: 'end' },
    ]);
    expect((await longhaul.http('GET', `${path}?format=json&limit=2&after=1`)).body).toEqual({
      events: events.slice(1, 3),
      next_after: 3,
    });
  });

  test('waits for a person without stalling, and takes each answer once', async () => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(`echo "got $(ask 'Which one?')"; ${gate.wait}`, { stall_timeout_seconds: 8 });
    const { question } = await longhaul.until(id, { needs_input: true, question: { text: 'Which one?' } });
    await longhaul.client.poll(id, 9);
    expect((await input(id, {})).status).toBe(400);
    expect((await input(id, { text: 'Late', question_id: randomUUID() })).status).toBe(409);
    expect((await input(id, { text: 'This', question_id: question.question_id })).body.needs_input).toBe(false);
    expect((await input(id, { text: 'Again' })).status).toBe(409);
    expect(await longhaul.client.wait(id)).toMatchObject({ reason: 'stalled', result_text: 'got This\n' });
  });

  test('withdraws an abandoned question, and masks only the text of events, not their role', async () => {
    await longhaul.put('secrets', 'login', { value: 'user' });
    const gate = createGate(longhaul);
    const id = await longhaul.submit(`ask "Which user?" & ${gate.wait}; kill $!; ask "And now?"`, {
      secrets: ['login'],
    });
    await longhaul.until(id, { question: { text: 'Which ****?' } });
    gate.open();
    await longhaul.until(id, { question: { text: 'And now?' } });
    await input(id, { text: 'This' });
    await longhaul.client.wait(id);
    expect((await longhaul.client.events(id)).flatMap(({ role, by }) => role ?? by ?? [])).toEqual([
      'user',
      'nobody',
      'person',
    ]);
  });

  test('shows no secret, with the runner or without, even one that is split across writes', async () => {
    await longhaul.put('secrets', 'password', { value: 'open-sesame' });
    await longhaul.put('secrets', 'phrase', { value: 'close-sesame' });
    const script = 'printf open-; sleep 0.3; echo sesame; echo "bad $PASSWORD $PHRASE" >&2; exit 1';
    for (const request of [script, { command: ['sh', '-c', script] }]) {
      const record = await longhaul.run(request, { secrets: ['password', 'phrase'] });
      const log = await longhaul.client.logs(record.task_id, { follow: true });
      expect(log.split('\n').sort()).toEqual(['', '***********', 'bad *********** ************']);
      const { text } = await longhaul.http('GET', `/api/v1/tasks/${record.task_id}/events?format=json&after=1`);
      expect(JSON.stringify([record.error, record.result_text, text])).not.toContain('sesame');
    }
  });
});

test('an unsupported request is rejected, and the error names the field', async () => {
  const cases = [
    [{ internet_access: false }, 'internet_access: the local runtime cannot isolate'],
    [{ agent: 'codex', max_cost_usd: 1 }, 'max_cost_usd: cannot be enforced'],
    [{ agent: 'copilot', max_tokens: 1 }, 'max_tokens: cannot be enforced'],
    [{ env: { HOME: '/home/me' } }, 'env.HOME: the runner writes'],
    [{ flags: '--verbose' }, 'flags: must be a list'],
    [{ model: '--help' }, 'model: must be'],
    [{ output_policy: 'named' }, 'output_names: must list'],
    [{ command: ['true'], workspace: { repo: '/repo' } }, 'workspace: needs a built-in agent'],
    [{ workspace: { repo: 'https://me:token@git.example/repo' } }, 'workspace.repo: must hold no user name'],
    [{ workspace: { repo: '--upload-pack=x' } }, 'workspace.repo: must be a git URL'],
    [{ workspace: { repo: 'ext::sh -c x' } }, 'workspace.repo: must be a git URL'],
    [{ workspace: { repo: '/repo', push_branch: 'a:b' } }, 'workspace.push_branch: must be'],
    [{ workspace: { repo: '/repo', token_secret: 'gone' } }, "workspace.token_secret: there is no secret 'gone'"],
    [{ session_id: randomUUID() }, 'session_id: there is no session'],
  ];
  for (const [fields, words] of cases) expect(await issuesOf(fields)).toEqual([expect.stringContaining(words)]);
});
