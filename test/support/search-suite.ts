import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { sql } from 'kysely';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sessionQuerySchema, transcriptQuerySchema } from '../../src/contract/api/sessions-requests.js';
import { readActivity } from '../../src/features/session-history/activity.js';
import { deleteImported, importHistory } from '../../src/features/session-history/import/import.js';
import { READER_VERSION } from '../../src/features/session-history/import/parse.js';
import { indexOutdated } from '../../src/features/session-history/indexing/freshness.js';
import { indexSession } from '../../src/features/session-history/indexing/index-session.js';
import { indexMissingLabels } from '../../src/features/session-history/indexing/labels.js';
import { identifySessions } from '../../src/features/session-history/search/identify.js';
import { SEGMENT_ENTRIES } from '../../src/features/session-history/search/index-format.js';
import { searchSessions } from '../../src/features/session-history/search/search.js';
import { editSummary } from '../../src/features/session-history/summaries.js';
import { tagSession } from '../../src/features/session-history/tags.js';
import * as views from '../../src/features/session-history/views.js';
import { requireSession } from '../../src/features/sessions/store.js';
import { sha256 } from '../../src/lib/hashing.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { migrate } from '../../src/platform/db/migrate.js';
import { FolderStore } from '../../src/platform/storage/folder.js';
import { claudeHistory } from './history-files.js';
import { tempFolder } from './longhaul-process.js';
import { removeFolder } from './remove-folder.js';

const signal = new AbortController().signal;
const log = pino();

/** What search must do on PGlite and on PostgreSQL alike. `open` takes a folder and returns an empty database. */
export function searchSuite(open) {
  const folder = tempFolder();
  const store = new FolderStore(`${folder}/objects`, 'http://127.0.0.1', new Keyring(['key']));
  let database, db, services;
  beforeAll(async () => {
    database = await open(folder);
    await migrate((db = database.db));
    services = { db, store, log, settings: {} };
  });
  afterAll(async () => {
    await database?.close();
    await removeFolder(folder);
  });

  const send = (text) => importHistory(services, Buffer.from(text), { signal });
  const add = async (turns, options = {}) => (await send(claudeHistory(turns, options))).session_id;
  const search = (query) => searchSessions(db, sessionQuerySchema.parse(query), signal);
  const find = async (q, more = {}) => (await search({ q, ...more })).sessions.map(({ session_id }) => session_id);
  const view = async (read, id, page = {}) => read(db, await requireSession(db, id), transcriptQuerySchema.parse(page));
  const transcriptOf = async (id) =>
    (await view(views.readTranscript, id)).entries.map(({ kind, text }) => `${kind}: ${text}`);
  const marked = ({ parts }) => parts.map(({ text, match }) => (match ? `[${text}]` : text)).join('');
  const clear = () => sql`delete from sessions`.execute(db);

  /** Inserts a task's rows as a submission and the runner would write them. */
  async function addTask(prompt, sessionId = randomUUID()) {
    const id = randomUUID();
    const touch = () => sql`update sessions set updated_at = clock_timestamp() where session_id = ${sessionId}`;
    await sql`insert into sessions (session_id, source, name, settings) values (${sessionId}, 'task', 'x', '{}')
      on conflict do nothing`.execute(db);
    await sql`insert into tasks (task_id, workflow_id, request_hash, dedupe_key, name, status, priority, session_id,
      metadata, tags) values (${id}, '', '', '', ${prompt}, 'running', 3, ${sessionId}, '{}', '[]')`.execute(db);
    await sql`insert into task_inputs values (${id}, ${JSON.stringify({ instructions: prompt })}, '{}')`.execute(db);
    await touch().execute(db);
    const change = async (...statements) => {
      for (const statement of statements) await statement.execute(db);
    };
    return {
      id,
      sessionId,
      index: () => indexSession(services, sessionId),
      emit: (event, attempt = 1) =>
        change(sql`with task as (update tasks set event_count = event_count + 1 where task_id = ${id} returning *)
          insert into task_events (task_id, id, attempt, type, event)
          select task_id, event_count, ${attempt}, ${event.type}, ${JSON.stringify(event)} from task`),
      end: (text = null) =>
        change(sql`update tasks set ended_at = now(), result_text = ${text} where task_id = ${id}`, touch()),
      remove: () => change(sql`delete from tasks where task_id = ${id}`, touch()),
    };
  }

  describe('words', () => {
    const ids = {};
    beforeAll(async () => {
      const sessions = {
        code: [
          'Why does login break?',
          {
            tool: 'Read',
            input: { file_path: 'src/auth/middleware.ts' },
            output: '\u001b[31mENOENT\u001b[0m: not found',
          },
          {
            tool: 'Write',
            input: { content: 'max_retries = 3\nparseHTTPHeader()' },
            output: 'a\0b <script>x</script>',
          },
          { assistant: 'I tested it on PostgreSQL.' },
        ],
        plain: ['I found the cat, not the dog', { assistant: 'Salt AND pepper, or auth src retries' }],
        accents: ['Le café de la Straße, Привет, nai\u0308ve ＡＢＣ'],
        cjk: ['数据库连接失败了。データベースのエラーをfixした 한국어를 배웁니다'],
        cjkApart: ['数学、根据、仓库'],
      };
      for (const [name, turns] of Object.entries(sessions)) ids[await add(turns)] = name;
    });
    afterAll(clear);

    test.each([
      ['testing', 'code'],
      ['middleware', 'code'],
      ['src/auth/middleware.ts', 'code'],
      ['src/auth', 'code'],
      ['src auth', 'code plain'],
      ['max_retries', 'code'],
      ['header', 'code'],
      ['parsehttpheader', 'code'],
      ['postgresql', 'code'],
      ['enoent', 'code'],
      ['write', 'code'],
      ['login enoent tested', 'code'],
      ['login cat', ''],
      ['login cat', 'code plain', 'any'],
      ['not found', 'code plain'],
      ['not found', 'code', 'phrase'],
      ['"not found"', 'code'],
      ['login "not found"', '', 'phrase'],
      ['“not found” login', 'code'],
      ['"found not"', ''],
      ['"not found" café', 'accents code', 'any'],
      ['"dog salt"', ''],
      ['"http header"', ''],
      ['"not found', 'code plain'],
      ['salt AND pepper', 'plain'],
      ['login OR cat', ''],
      ['NOT cat', 'plain'],
      ['-cat !dog (salt) & pepper* | <-> \\', 'plain'],
      ["'; drop table sessions; --\0", ''],
      ['*** "" ???', ''],
      ['cafe strasse ПРИВЕТ naïve abc', 'accents'],
      ['数据库', 'cjk'],
      ['连接', 'cjk'],
      ['库', 'cjk cjkApart'],
      ['ｴﾗｰ fix ﾃﾞｰﾀ', 'cjk'],
      ['한국어', 'cjk'],
    ])('%j finds %j', async (q, expected, mode = 'all') => {
      const names = (await find(q, { mode })).map((id) => ids[id]);
      expect(names.sort().join(' ')).toBe(expected);
    });

    test('snippets mark what matched, as plain text, and point into the transcript', async () => {
      const [session] = (await search({ q: 'middleware "not found" script' })).sessions;
      expect(session.snippets.map(marked)).toEqual([
        'Read file_path: src/auth/[middleware].ts',
        'ENOENT: [not found]',
        'a\uFFFDb <[script]>x</[script]>',
      ]);
      const page = await view(views.readTranscript, session.session_id, { cursor: session.snippets[1].cursor });
      expect(page.entries[0]).toMatchObject({ kind: 'tool_result', tool: 'Read', text: 'ENOENT: not found' });
      const [{ snippets }] = (await search({ q: 'retry header' })).sessions;
      expect(snippets.map(marked)).toEqual(['Write content: max_[retries] = 3 [parseHTTPHeader]()']);
      expect(marked((await search({ q: '连接' })).sessions[0].snippets[0])).toMatch(/^数据库\[连接\]失败了。/);
    });

    test('any query is accepted, unless it is too long', async () => {
      const queries = fc.sample(fc.string({ unit: 'binary', maxLength: 20 }), { numRuns: 40, seed: 1 });
      for (const q of queries) await expect(search({ q, mode: 'any' })).resolves.toHaveProperty('sessions');
      await expect(search({ q: 'word '.repeat(65) })).rejects.toMatchObject({
        details: { validationErrors: ['q: must have at most 64 words'] },
      });
    });
  });

  test('finds the same sessions as a full scan', async () => {
    const words = (max) => fc.array(fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f'), { minLength: 1, maxLength: max });
    const texts = (list) => list.map((one) => one.join(' '));
    const sessions = fc.sample(fc.array(words(8), { minLength: 1, maxLength: 3 }).map(texts), { numRuns: 15, seed: 2 });
    const ids = [];
    for (const messages of sessions) ids.push(await add(messages));
    const query = fc.array(words(4), { minLength: 1, maxLength: 2 }).map(texts);
    await fc.assert(
      fc.asyncProperty(query, fc.constantFrom('all', 'any'), async (phrases, mode) => {
        const holds = (messages) =>
          phrases[mode === 'all' ? 'every' : 'some']((phrase) => messages.some((text) => text.includes(phrase)));
        const found = await find(phrases.map((phrase) => `"${phrase}"`).join(' '), { mode });
        expect(found.sort()).toEqual(ids.filter((_, index) => holds(sessions[index])).sort());
      }),
      { numRuns: 50, seed: 3 },
    );
    await clear();
  });

  test('a phrase of any length is found in a later segment, behind better ranked sessions with only its parts', async () => {
    const words = ['one', 'two', 'three', 'four', 'five', 'six', 'seven'];
    const pairs = words.slice(1).map((word, index) => `${words[index]} ${word}`);
    const id = await add([...pairs, ...Array(SEGMENT_ENTRIES).fill('filler'), words.join(' ')]);
    for (let count = 0; count < 4; count++) await add([...pairs, ...pairs]);
    for (let length = 3; length <= words.length; length++)
      expect(await find(words.slice(0, length).join(' '), { mode: 'phrase', limit: 1 })).toEqual([id]);
    await clear();
  });

  test('ranks by relevance, lists by recency, and pages through both while sessions are added', async () => {
    const day = (number) => ({ start: `2026-03-0${number}T10:00:00Z` });
    const often = await add(['kafka lag', { assistant: 'kafka is slow; restart kafka' }], day(1));
    const inOutput = await add(['look', { tool: 'Bash', output: 'kafka' }], day(4));
    const once = await add(['kafka'], day(2));
    const twin = await add(['kafka'], day(2));
    async function pages(query, between = async () => undefined) {
      const ids = [];
      for (let cursor = ''; cursor !== null; await between()) {
        const page = await search({ ...query, limit: 1, cursor });
        ids.push(...page.sessions.map(({ session_id }) => session_id));
        cursor = page.next_cursor;
      }
      return ids;
    }
    expect(await pages({})).toEqual([inOutput, twin, once, often]);
    expect(await pages({ q: 'kafka' }, () => add(['other']))).toEqual([often, twin, once, inOutput]);
    const { next_cursor } = await search({ limit: 1 });
    for (const cursor of ['nonsense', next_cursor])
      await expect(search({ q: 'kafka', cursor })).rejects.toMatchObject({ status: 400 });
    await clear();
  });

  test('filters apply with and without a query', async () => {
    const short = await add(['redis', 'again'], { start: '2026-03-01T23:00:00Z', stepSeconds: 5 });
    const long = await add(['redis', 'again'], { start: '2026-03-02T23:00:00Z', stepSeconds: 7200 });
    await tagSession(db, short, 'bug', {});
    await tagSession(db, long, 'bug', {});
    await tagSession(db, long, 'needs review', {});
    await tagSession(db, short, 'a,b', {});
    const cases = [
      [{ tag: 'a,b' }, [short]],
      [{ tag: ['bug', 'a,b'] }, [short]],
      [{ tag: 'a,b', tags: 'needs review', tag_mode: 'or' }, [long, short]],
      [{ id_prefix: long.slice(0, 11).toUpperCase() }, [long]],
      [{ agent: 'claude' }, [long, short]],
      [{ agent: 'gemini' }, []],
      [{ tags: 'bug,needs review' }, [long]],
      [{ tags: 'bug,needs review', tag_mode: 'or' }, [long, short]],
      [{ tags: 'unknown' }, []],
      [{ to: '2026-03-01' }, [short]],
      [{ from: '2026-03-03' }, [long]],
      [{ from: '2026-03-02T01:00:00 02:00', to: '2026-03-01T23:00:00' }, [short]],
      [{ min_duration: '6' }, [long]],
      [{ min_duration: '0', max_duration: '5' }, [short]],
    ];
    for (const q of ['', 'redis'])
      for (const [filters, expected] of cases)
        expect(await find(q, filters), JSON.stringify(filters)).toEqual(expected);
    await clear();
  });

  test('a period matches the sessions with activity in it, and not those that only span it', async () => {
    const id = await add(['redis', 'again', 'more'], { start: '2026-03-01T12:00:00Z', stepSeconds: 2 * 86_400 });
    const running = await addTask('redis');
    await running.emit({ type: 'note', text: 'still here' });
    await sql`update tasks set started_at = '2026-02-01Z', created_at = '2026-02-01Z'`.execute(db);
    await sql`update task_events set at = '2026-03-04T12:00Z'`.execute(db);
    await sql`update sessions set created_at = '2026-02-01Z', updated_at = '2026-02-01Z' where source = 'task'`.execute(
      db,
    );
    await running.index();
    for (const q of ['', 'redis']) {
      const days = [];
      for (const day of [1, 2, 3, 4, 5, 6])
        days.push(await find(q, { from: `2026-03-0${day}`, to: `2026-03-0${day}` }));
      expect(days).toEqual([[id], [], [id], [running.sessionId], [id], []]);
    }
    expect(await find('', { from: '2026-03-04T00:00:00+13:00', to: '2026-03-04T23:59:59+13:00' })).toEqual([id]);
    await sql`delete from tasks`.execute(db);
    await clear();
  });

  test('a workspace and a summary are found, also those that an earlier release stored', async () => {
    const id = await add(['Mend the gate'], { cwd: '/srv/orchard-app' });
    const snippets = async (q) =>
      (await search({ q })).sessions.flatMap((one) => one.snippets.map((each) => `${each.kind}: ${marked(each)}`));
    await editSummary(services, id, 'The gate had a rusty hinge');
    expect(await snippets('orchard-app "rusty hinge" gate')).toEqual([
      'workspace: /srv/[orchard-app]',
      'summary: The [gate] had a [rusty hinge]',
      'user: Mend the [gate]',
    ]);
    expect(await transcriptOf(id)).toEqual(['user: Mend the gate']);
    expect((await identifySessions(db, { messages: [{ text: 'rusty hinge' }] }, signal)).sessions).toEqual([]);
    await editSummary(services, id, 'Oiled');
    expect([await find('hinge'), await find('oiled')]).toEqual([[], [id]]);

    await sql`delete from session_terms where segment < 0`.execute(db);
    await sql`delete from session_entries where position < 0`.execute(db);
    await sql`update sessions set labelled_at = null`.execute(db);
    expect(await find('oiled orchard')).toEqual([]);
    await indexMissingLabels(db, signal);
    expect(await find('oiled orchard')).toEqual([id]);
    await clear();
  });

  test("a session's or a task's id finds its session, ahead of those that mention it", async () => {
    const task = await addTask('Mend the gate');
    await task.index();
    const mention = await add([`Why did ${task.id} fail?`]);
    const first = await search({ q: ` ${task.id.toUpperCase()} `, limit: 1 });
    expect(first.sessions).toMatchObject([{ session_id: task.sessionId, snippets: [{ kind: 'id' }] }]);
    expect(await find(task.id, { cursor: first.next_cursor })).toEqual([mention]);
    expect(await find(task.sessionId.slice(0, 8))).toEqual([task.sessionId]);
    expect(await find(task.sessionId, { agent: 'gemini' })).toEqual([]);
    await sql`delete from tasks`.execute(db);
    await clear();
  });

  test('pages of whole steps have every entry once, and each tool call with all of its result', async () => {
    const task = await addTask('Look around');
    const call = (call_id) => ({ type: 'tool_call', call_id, name: 'Bash', input: 'ls' });
    const result = (call_id, output = 'ok') => ({ type: 'tool_result', call_id, output, is_error: false });
    const note = { type: 'note', text: 'halfway' };
    for (const event of [
      call('a'),
      call('b'),
      note,
      result('a', 'long '.repeat(2000)),
      result('b'),
      call('cut off'),
      call('a'),
      result('a'),
    ])
      await task.emit(event);
    await task.index();
    const read = (page) => view(views.readTranscript, task.sessionId, { whole_steps: 'true', limit: 1, ...page });
    const pages = [];
    for (let cursor = ''; cursor !== null;) {
      const { entries, next_cursor } = await read({ cursor });
      pages.push(entries.map(({ call_id, kind }) => call_id ?? kind).join(' '));
      cursor = next_cursor;
    }
    expect(pages).toEqual(['user', 'a b a a b', 'cut off', 'a a']);
    const { cursor } = (await view(readActivity, task.sessionId)).timeline.find(({ kind }) => kind === 'note');
    expect((await read({ cursor })).entries.map(({ call_id }) => call_id).join(' ')).toBe('a b a a b');
    await sql`delete from tasks`.execute(db);
    await clear();
  });

  test('a long text is kept whole, and a phrase is found across every cut in it', async () => {
    const words = Array.from({ length: 140_000 }, (_, index) => `word${index % 997}`);
    const output = words.map((word, index) => (index % 50 ? word : `place${index}`)).join(' ');
    const id = await add(['dump', { tool: 'Bash', output }]);
    const pieces = (await view(views.readTranscript, id, { limit: 200 })).entries.slice(2);
    expect(pieces.map(({ text }) => text).join('') === output).toBe(true);
    // The first cut is inside a segment, and the others are between two.
    const cuts = pieces.flatMap(({ cursor }, index) => (index === 1 || cursor % 1024 === 0 ? index : []));
    expect(cuts.length).toBeGreaterThan(1);
    for (const cut of cuts) {
      const phrase = [...pieces[cut - 1].text.trim().split(' ').slice(-30), ...pieces[cut].text.split(' ', 30)];
      const { sessions } = await search({ q: phrase.join(' '), mode: 'phrase' });
      expect(marked(sessions[0].snippets[0])).toContain(`[${phrase[30]} `);
    }
    await clear();
  });

  test('identify finds the sessions that hold every message', async () => {
    const preamble = 'You are a careful engineer. '.repeat(20);
    const first = await add([`${preamble} Fix the cart. ${preamble}`, { assistant: 'Done.' }, 'Now deploy']);
    const second = await add([`${preamble} Fix the login. ${preamble}`, 'Now deploy'], { cwd: '/srv/other' });
    const identify = async (texts, more = {}) => {
      const { sessions } = await identifySessions(db, { messages: texts.map((text) => ({ text })), ...more }, signal);
      return sessions.map(({ session_id }) => session_id).sort();
    };
    expect(await identify(['Now deploy'])).toEqual([first, second].sort());
    expect(await identify(['Now deploy'], { limit: 1 })).toHaveLength(1);
    expect(await identify(['Now deploy'], { workspace: '/srv/other/' })).toEqual([second]);
    expect(await identify(['Now deploy', `${preamble} Fix the cart. ${preamble}`])).toEqual([first]);
    expect(await identify(['Now deploy', 'Never said'])).toEqual([]);
    await clear();
  });

  test('a transcript is the same whether it is indexed at each event or once at the end', async () => {
    const message = (role, text) => ({ type: 'message', role, text });
    const delta = (text) => ({ type: 'text_delta', text });
    const events = [
      [message('user', 'Mend the')],
      [delta('Look')],
      [{ type: 'note', text: 'halfway' }],
      [delta('ing.')],
      [message('assistant', 'Looking.')],
      [{ type: 'tool_call', call_id: 'c', name: 'Bash', input: { command: 'ls', env: ['A'] } }],
      [{ type: 'checklist', items: [{ text: 'mend', status: 'pending' }] }],
      [{ type: 'tool_result', call_id: 'c', output: 'fence', is_error: false }],
      [delta('Cut of')],
      [message('user', 'Mend the'), 2],
      [delta('All '), 2],
      [{ type: 'low_confidence', text: 'unsure' }, 2],
      [delta('mended.\n'), 2],
      [{ type: 'result', text: 'All mended.', is_error: false }, 2],
      [{ type: 'commit', sha: 'abc1234', subject: 'Mend the fence' }, 2],
    ];
    for (const live of [true, false]) {
      const task = await addTask('Mend the fence');
      for (const [event, attempt] of events) {
        await task.emit(event, attempt);
        if (live) await task.index();
      }
      await task.end('All mended.');
      await task.index();
      const id = task.sessionId;
      expect(await transcriptOf(id)).toEqual([
        'user: Mend the fence',
        'assistant: Looking.',
        'tool_call: command: ls\nenv:\n  - A',
        'tool_result: fence',
        'assistant: Cut of',
        'assistant: All mended.\n',
      ]);
      expect((await view(views.readNotes, id)).notes).toMatchObject([
        { text: 'halfway', low_confidence: false },
        { text: 'unsure', low_confidence: true },
      ]);
      expect((await view(views.readCommits, id)).commits).toMatchObject([
        { sha: 'abc1234', subject: 'Mend the fence' },
      ]);
      expect((await view(views.readChecklist, id)).items).toEqual([{ text: 'mend', status: 'pending' }]);
      expect((await view(readActivity, id)).tools).toEqual([{ name: 'Bash', calls: 1 }]);
      expect(await find('"all mended" halfway abc1234 looking')).toContain(id);
    }
    await clear();
  });

  test('set-up and verification are tool calls, and the prompt is not repeated after them', async () => {
    const run = { command: 'npm test', passed: false, exit_code: 1, duration_seconds: 1, output: 'gate is open' };
    for (const live of [true, false]) {
      const task = await addTask('Mend the fence');
      for (const event of [
        { type: 'warning', text: 'The cache is full.' },
        { type: 'setup', ...run, command: 'npm ci', passed: true, exit_code: 0, output: 'added 3' },
        { type: 'message', role: 'user', text: 'Mend the fence' },
        { type: 'model', name: 'opus' },
        { type: 'text_delta', text: 'Done.' },
        { type: 'verify', round: 1, max_rounds: 2, ...run },
        { type: 'text_delta', text: 'Shut.' },
        { type: 'message', role: 'user', text: 'Thanks' },
        { type: 'verify', round: 2, max_rounds: 2, ...run, passed: true, exit_code: 0, output: '' },
        { type: 'workspace', repo: 'fence' },
      ]) {
        await task.emit(event);
        if (live) await task.index();
      }
      await task.end('Shut.');
      await task.index();
      expect((await view(views.readTranscript, task.sessionId)).entries).toMatchObject([
        { kind: 'user', text: 'Mend the fence' },
        { kind: 'tool_call', tool: 'setup', text: 'command: npm ci' },
        { kind: 'tool_result', tool: 'setup', text: 'added 3', is_error: false },
        { kind: 'assistant', text: 'Done.' },
        { kind: 'tool_call', tool: 'verify', call_id: 'verify-1' },
        { kind: 'tool_result', call_id: 'verify-1', text: 'gate is open', is_error: true },
        { kind: 'user', text: 'Thanks' },
        { kind: 'assistant', text: 'Shut.' },
        { kind: 'tool_call', call_id: 'verify-2' },
        { kind: 'tool_result', call_id: 'verify-2', is_error: false },
      ]);
    }
    await clear();
  });

  test.each([
    ['by itself', () => indexOutdated(services, signal)],
    ['when its file comes again', (file) => send(file)],
  ])('a history that an earlier release indexed is read again %s, and keeps its tags and summary', async (_, act) => {
    const id = await add(['An earlier reading']);
    await tagSession(db, id, 'mine', {});
    await sql`update session_summaries set due_at = null, generated = 'Paid for'`.execute(db);
    // Replaces the stored file, so that the index differs from it as an earlier release's index would.
    const file = claudeHistory(['<command-name>/deploy</command-name><command-args>llamas</command-args>'], { id });
    const { transcript_key } = await requireSession(db, id);
    await store.put(transcript_key, Buffer.from(file), 'application/x-ndjson');
    await sql`update session_imports set reader_version = default, sha256 = ${sha256(file)}`.execute(db);
    await sql`update session_index set progress = jsonb_set(progress::jsonb, '{history,sha256}', to_jsonb(${sha256(file)}::text))`.execute(
      db,
    );

    await act(file);
    expect([await transcriptOf(id), await find('earlier')]).toEqual([['user: /deploy llamas'], []]);
    expect((await search({ q: 'llamas' })).sessions).toMatchObject([
      { name: '/deploy llamas', tags: [{ name: 'mine' }] },
    ]);
    const { rows } = await sql`select due_at, generated, reader_version
      from session_summaries join session_imports using (session_id) where session_id = ${id}`.execute(db);
    expect(rows).toEqual([{ due_at: null, generated: 'Paid for', reader_version: READER_VERSION }]);
    await clear();
  });

  test("a later task adds to its session, a late event is taken, and a deleted task's words are gone", async () => {
    const first = await addTask('first secret');
    await first.end('only a result');
    await first.index();
    const second = await addTask('second prompt', first.sessionId);
    await Promise.all([second.index(), second.index(), second.index()]);
    expect(await transcriptOf(first.sessionId)).toEqual([
      'user: first secret',
      'assistant: only a result',
      'user: second prompt',
    ]);
    await first.emit({ type: 'note', text: 'afterthought' });
    await first.index();
    expect(await find('secret second afterthought')).toEqual([first.sessionId]);
    await first.remove();
    await second.index();
    expect(await transcriptOf(first.sessionId)).toEqual(['user: second prompt']);
    expect(await find('secret afterthought', { mode: 'any' })).toEqual([]);
    await clear();
    expect(await db.selectFrom('session_terms').select('term').execute()).toEqual([]);
  });

  test('a session is taken over once the lease of a writer that died has run out', async () => {
    const task = await addTask('orphan');
    await task.index();
    await task.end('adopted');
    const lease = (time) =>
      sql`update session_index set lease = gen_random_uuid(), leased_until = now() + ${time}::interval`;
    await lease('1 minute').execute(db);
    expect(await task.index()).toBe(false);
    await lease('-1 second').execute(db);
    expect(await task.index()).toBe(true);
    expect(await find('orphan adopted')).toEqual([task.sessionId]);
    await clear();
  });

  test("importing again takes a file's growth and its rewriting, but leaves a resumed session's checkpoint", async () => {
    const id = randomUUID();
    const outcome = async (turns) => (await send(claudeHistory(turns, { id }))).outcome;
    const stored = async () => {
      const { transcript_key } = await requireSession(db, id);
      return (await buffer((await store.get(transcript_key)).stream)).toString();
    };
    expect(await outcome(['one'])).toBe('imported');
    expect(await outcome(['one'])).toBe('unchanged');
    expect(await outcome(['one', 'two'])).toBe('updated');
    expect(await outcome(['one'])).toBe('unchanged');
    expect(await transcriptOf(id)).toEqual(['user: one', 'user: two']);
    expect(await outcome(['uno', 'two'])).toBe('updated');
    expect([await find('one'), await find('uno two')]).toEqual([[], [id]]);
    expect(await requireSession(db, id)).toMatchObject({ agent_type: 'claude', cli_session_id: id, source: 'import' });

    await db.updateTable('sessions').set({ saved_by: randomUUID() }).execute();
    expect(await outcome(['uno', 'two', 'three'])).toBe('updated');
    expect(await find('three')).toEqual([id]);
    expect(await stored()).toBe(claudeHistory(['uno', 'two'], { id }));
    await clear();
  });

  describe('an import that another request overtakes', () => {
    /** Imports a file, and runs `meanwhile` just before or just after the first call of one store method. */
    function sendAround(text, method, moment, meanwhile) {
      let pending = meanwhile;
      const interrupt = async (now) => {
        const run = now === moment && pending;
        if (run) await ((pending = undefined), run());
      };
      const slow = Object.create(store);
      slow[method] = async (...args) => {
        await interrupt('before');
        const result = await store[method](...args);
        await interrupt('after');
        return result;
      };
      return importHistory({ ...services, store: slow }, Buffer.from(text), { signal });
    }
    const copy = (id, count) => claudeHistory(['one', 'two', 'three'].slice(0, count), { id });

    async function expectOnlyCopy(id, count) {
      const { transcript_key } = await requireSession(db, id);
      expect(String(await buffer((await store.get(transcript_key)).stream))).toBe(copy(id, count));
      expect(await transcriptOf(id)).toHaveLength(count);
      const kept = readdirSync(`${folder}/objects/sessions/${id}`, { recursive: true });
      expect(kept.filter((path) => path.endsWith('.jsonl'))).toHaveLength(1);
      await clear();
    }

    test.each([
      { earlier: 0, slow: 2, quick: 3, outcome: 'unchanged' },
      { earlier: 1, slow: 2, quick: 3, outcome: 'unchanged' },
      { earlier: 0, slow: 3, quick: 2, outcome: 'updated' },
      { earlier: 0, slow: 3, quick: 3, outcome: 'unchanged' },
    ])('keeps the newest copy: %o', async ({ earlier, slow, quick, outcome }) => {
      const id = randomUUID();
      if (earlier) await send(copy(id, earlier));
      expect(await sendAround(copy(id, slow), 'put', 'before', () => send(copy(id, quick)))).toMatchObject({ outcome });
      await expectOnlyCopy(id, 3);
    });

    test('makes the session again if it was deleted', async () => {
      const id = randomUUID();
      await send(copy(id, 1));
      const imported = await sendAround(copy(id, 2), 'put', 'after', () => deleteImported(services, id));
      expect(imported.outcome).toBe('imported');
      await expectOnlyCopy(id, 2);
    });

    test('leaves the old copy to a task that may be downloading it', async () => {
      const id = randomUUID();
      await send(copy(id, 1));
      const { transcript_key } = await requireSession(db, id);
      await sendAround(copy(id, 2), 'put', 'after', () => addTask('Go on', id));
      expect(String(await buffer((await store.get(transcript_key)).stream))).toBe(copy(id, 1));
      await sql`delete from tasks`.execute(db);
      await clear();
    });

    test('indexes the copy that replaced its own', async () => {
      const id = randomUUID();
      // The aborted signal leaves the indexing to the overtaken import.
      const replace = () => importHistory(services, Buffer.from(copy(id, 3)), { signal: AbortSignal.abort() });
      await sendAround(copy(id, 2), 'get', 'before', replace);
      await expectOnlyCopy(id, 3);
    });
  });

  test('a file that is stored under the fixed key of an earlier release is updated like any other', async () => {
    const id = await add(['one']);
    const key = `sessions/${id}/imported.jsonl`;
    await store.put(key, Buffer.from(claudeHistory(['one'], { id })), 'application/x-ndjson');
    await db.updateTable('sessions').set({ transcript_key: key }).execute();
    await db.updateTable('session_imports').set({ object_key: key }).execute();
    const grown = claudeHistory(['one', 'two'], { id });
    expect((await send(grown)).outcome).toBe('updated');
    expect(String(await buffer((await store.get((await requireSession(db, id)).transcript_key)).stream))).toBe(grown);
    expect(await transcriptOf(id)).toEqual(['user: one', 'user: two']);
    await clear();
  });
}
