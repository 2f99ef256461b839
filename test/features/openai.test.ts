import { randomUUID } from 'node:crypto';
import { createOpenAI } from '@ai-sdk/openai';
import { createOpenAICompatible } from '@ai-sdk/openai-compatible';
import { generateText, streamText } from 'ai';
import OpenAI from 'openai';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { cleanEnv, runProgram } from '../support/longhaul-process.js';
import { MOCK_AGENT, attachToAgent } from '../support/mock-agent.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul, openai;
const connect = (options = {}) =>
  new OpenAI({ baseURL: `${longhaul.url}/v1`, apiKey: longhaul.apiKey, organization: null, project: null, ...options });
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({ LONGHAUL_MAX_CONCURRENT: '40', LONGHAUL_MAX_QUEUED: '0' });
  openai = connect();
});
afterAll(() => longhaul?.stop());

const user = (content) => ({ role: 'user', content });
const delta = (text) => ({ type: 'text_delta', text });
const said = (text) => ({ type: 'message', role: 'assistant', text });
const tasksOf = async (agent) => (await longhaul.client.list({ agent })).tasks;
const failureOf = (call) => call.then(undefined, (error) => error);

/** Defines a mock agent for one test. `attach` waits for its next task, and lets the test act as the agent. */
async function defineMockAgent(fields = {}) {
  const model = `mock-${randomUUID()}`;
  await longhaul.put('agents', model, { ...MOCK_AGENT, ...fields });
  const attached = new Set();
  const attach = async () => {
    const active = async () => (await longhaul.client.list({ agent: model, status: 'active' })).tasks;
    const id = await eventually(async () => (await active()).find(({ task_id }) => !attached.has(task_id)).task_id);
    attached.add(id);
    return attachToAgent(longhaul, id);
  };
  return { model, attach, request: { model, messages: [user('Hello')] } };
}

describe.concurrent('the official client', () => {
  test('gets one completion, from a prompt of every system message and the last three turns', async () => {
    const { model, attach } = await defineMockAgent();
    const parts = [
      { type: 'text', text: 'c1' },
      { type: 'image_url', image_url: { url: 'data:,' } },
      { type: 'text', text: 'c2' },
    ];
    const messages = [
      { role: 'system', content: 'First rule' },
      user('dropped'),
      { role: 'system', content: [{ type: 'text', text: 'In parts' }] },
      user('a'),
      { role: 'assistant', content: null, tool_calls: [] },
      { role: 'developer', content: 'Be brief' },
      { role: 'assistant', content: 'b' },
      user(parts),
    ];
    const answer = openai.chat.completions.create({ model, messages, temperature: 0, tools: [] }).withResponse();
    const agent = await attach();
    expect(agent.brief.instructions).toBe(
      '[SYSTEM]\nFirst rule\n\nIn parts\n\nBe brief\n\n[DIALOG]\nuser: a\nassistant: b\nuser: c1\nc2',
    );
    const usage = { type: 'usage', input_tokens: 7, output_tokens: 3, cost_usd: null };
    await agent.emit(delta('One'), said('One'), { ...usage, output_tokens: 1 }, said('Two'), usage);
    await agent.end();
    const { data, response } = await answer;
    expect(data).toMatchObject({
      object: 'chat.completion',
      model,
      choices: [{ message: { role: 'assistant', content: 'One\n\nTwo' }, finish_reason: 'stop' }],
      usage: { prompt_tokens: 7, completion_tokens: 3, total_tokens: 10 },
    });
    expect(response.headers.get('longhaul-task-id')).toBe(agent.id);
  });

  test('gets text while the agent writes it, then usage', async () => {
    const { request, attach } = await defineMockAgent();
    const opening = openai.chat.completions.create({
      ...request,
      stream: true,
      stream_options: { include_usage: true },
    });
    const agent = await attach();
    await agent.emit(delta('Hé'));
    const chunks = [];
    for await (const chunk of await opening) {
      chunks.push(chunk);
      if (chunk.choices[0]?.delta.content !== 'Hé') continue;
      await agent.emit(delta('llo\n'), said('Héllo\n'), {
        type: 'usage',
        input_tokens: 1,
        output_tokens: 2,
        cost_usd: 0,
      });
      await agent.end();
    }
    expect(chunks.map(({ choices: [choice], usage }) => choice?.finish_reason ?? choice?.delta ?? usage)).toEqual([
      { role: 'assistant', content: '' },
      { content: 'Hé' },
      { content: 'llo\n' },
      'stop',
      { prompt_tokens: 1, completion_tokens: 2, total_tokens: 3 },
    ]);
  });

  test('`.stream()` works with a built-in agent, and the session header continues its session', async () => {
    // To `sh`, only the lines after the first of a message are commands.
    const first = openai.chat.completions.stream({ model: 'shell', messages: [user('\necho first')] });
    const { id, choices } = await first.finalChatCompletion();
    expect(choices).toMatchObject([{ message: { content: 'first\n' }, finish_reason: 'stop' }]);
    const { session_id } = await longhaul.client.get(id.replace('chatcmpl-', ''));
    const messages = [user('exit 1'), { role: 'assistant', content: 'first' }, user('echo second')];
    const headers = { 'Longhaul-Session-Id': session_id };
    const { data, response } = await openai.chat.completions
      .create({ model: 'shell', messages }, { headers })
      .withResponse();
    expect([data.choices[0].message.content, response.headers.get('longhaul-session-id')]).toEqual([
      'second\n',
      session_id,
    ]);
    const other = await failureOf(openai.chat.completions.create({ model: 'claude', messages }, { headers }));
    expect(other).toMatchObject({ status: 400, code: 'wrong_agent' });
  });

  test('sends the system messages into a session that it continues', async () => {
    const { session_id } = await longhaul.run('true');
    const messages = [
      { role: 'system', content: 'A changed rule' },
      user('Hello'),
      { role: 'assistant', content: 'Hi' },
      user('echo on'),
      { role: 'developer', content: 'A last rule' },
    ];
    const headers = { 'Longhaul-Session-Id': session_id };
    const { id } = await openai.chat.completions.create({ model: 'shell', messages }, { headers });
    const { body } = await longhaul.http('GET', `/api/v1/tasks/${id.replace('chatcmpl-', '')}/brief`);
    expect(body.instructions).toBe('[SYSTEM]\nA changed rule\n\nA last rule\n\n[USER]\necho on');
  });

  test("gets only the agent's text, with a blank line where a verification failed", async () => {
    const { request, attach } = await defineMockAgent();
    const answer = openai.chat.completions.create(request);
    const agent = await attach();
    const run = { command: 'npm test', passed: false, exit_code: 1, duration_seconds: 1, output: '1 failed' };
    await agent.emit(
      { type: 'setup', ...run, passed: true, exit_code: 0 },
      { type: 'model', name: 'opus' },
      delta('Do'),
      { type: 'warning', text: 'A stash is left.' },
      delta('ne.'),
      { type: 'verify', round: 1, max_rounds: 2, ...run },
      delta('Fixed.'),
    );
    await agent.end();
    expect((await answer).choices[0].message.content).toBe('Done.\n\nFixed.');
  });

  test('lists the agents', async () => {
    expect((await openai.models.list()).data.map(({ id }) => id)).toEqual(expect.arrayContaining(['claude', 'shell']));
    expect(await openai.models.retrieve('claude/opus')).toMatchObject({ id: 'claude/opus', object: 'model' });
  });

  test('gets the matching error class for each rejected request', async () => {
    const messages = [user('Hello')];
    const create = (body, client = openai, options = {}) =>
      failureOf(client.chat.completions.create({ model: 'shell', messages, ...body }, options));
    const reader = (await longhaul.http('POST', '/api/v1/keys', { name: 'reader', role: 'read' })).body.key;
    const { model: needy } = await defineMockAgent({ tier: 'mesh' });
    const cases = [
      [create({ messages: [] }), OpenAI.BadRequestError, { param: 'messages', type: 'invalid_request_error' }],
      [create({ messages: [user(' ')] }), OpenAI.BadRequestError, { param: 'messages' }],
      [create({ model: 'claude/--x' }), OpenAI.BadRequestError, { param: 'model' }],
      [create({}, connect({ apiKey: 'wrong' })), OpenAI.AuthenticationError, { code: 'invalid_api_key' }],
      [create({}, connect({ apiKey: reader })), OpenAI.PermissionDeniedError, { type: 'permission_error' }],
      [create({ model: 'gpt-4o' }), OpenAI.NotFoundError, { code: 'model_not_found' }],
      [
        create({}, openai, { headers: { 'longhaul-session-id': 'x' } }),
        OpenAI.NotFoundError,
        { code: 'session_not_found' },
      ],
      [
        failureOf(openai.embeddings.create({ model: 'x', input: 'x' })),
        OpenAI.NotFoundError,
        { type: 'invalid_request_error' },
      ],
      [create({ model: needy }, connect({ maxRetries: 0 })), OpenAI.InternalServerError, { status: 503 }],
    ];
    for (const [failure, type, fields] of cases) {
      expect(await failure).toBeInstanceOf(type);
      expect(await failure).toMatchObject(fields);
    }
  });

  test('does not run again an agent that cannot start', async () => {
    const { model, request } = await defineMockAgent({ command: ['/no/such/program'] });
    expect(await failureOf(openai.chat.completions.create(request))).toMatchObject({
      status: 503,
      type: 'server_error',
    });
    expect(await tasksOf(model)).toHaveLength(1);
  });

  test('gets an error when the task fails in the middle of a stream', async () => {
    const { request, attach } = await defineMockAgent();
    const stream = openai.chat.completions.stream(request);
    const [spoke, failure] = [stream.emitted('content'), failureOf(stream.finalChatCompletion())];
    const agent = await attach();
    await agent.emit(delta('So far'));
    await spoke;
    await agent.end({ status: 'failed', error: 'It broke.' });
    expect(await failure).toMatchObject({ code: 'agent_failed', message: expect.stringContaining('It broke.') });
  });

  test('cancels the task by hanging up, and its retry starts no other', async () => {
    const { model, request, attach } = await defineMockAgent();
    const hangUp = new AbortController();
    let tries = 0;
    const breaksOnce = async (url, init) =>
      tries++ > 0
        ? fetch(url, init)
        : fetch(url, { ...init, signal: hangUp.signal }).catch(() => Promise.reject(new Error('connection lost')));
    const failure = failureOf(connect({ fetch: breaksOnce }).chat.completions.create(request));
    const { id } = await attach();
    hangUp.abort();
    expect(await failure).toMatchObject({ status: 409, code: 'user_cancelled' });
    expect([tries, await tasksOf(model)]).toMatchObject([2, [{ task_id: id, status: 'cancelled' }]]);

    // A new call with the same body is not a retry, so it starts a new task.
    const answer = openai.chat.completions.create(request);
    await (await attach()).end(undefined, { result_text: 'Only a result' });
    expect((await answer).choices[0].message.content).toBe('Only a result');
  });

  test('is told when to come back if the queue is full, and its retry then runs', async () => {
    const { model, request, attach } = await defineMockAgent({ max_concurrent: 1 });
    const blocker = await attachToAgent(longhaul, await longhaul.submit({ agent: model }));
    const rejection = await failureOf(connect({ maxRetries: 0 }).chat.completions.create(request));
    expect(rejection).toBeInstanceOf(OpenAI.RateLimitError);
    expect(rejection.headers.get('retry-after')).toBe('5');
    await blocker.end();
    await longhaul.closed(blocker.id);
    const answer = openai.chat.completions.create(request, { headers: { 'x-stainless-retry-count': '1' } });
    await (await attach()).end();
    expect((await answer).choices[0].finish_reason).toBe('stop');
  });

  test('an Idempotency-Key gets the same task', async () => {
    const post = (script, more = {}) =>
      longhaul.http(
        'POST',
        '/v1/chat/completions',
        { model: 'shell', messages: [user(script)], ...more },
        { headers: { 'idempotency-key': 'once' } },
      );
    const { text, headers } = await post('\necho $$', { stream: true });
    expect(headers.get('content-type')).toBe('text/event-stream');
    // A slow task's stream has more keep-alive comments, between its chunks too.
    expect(text).toMatch(/^: keep-alive\n\n/);
    expect(text.replaceAll(': keep-alive\n\n', '')).toMatch(
      /^(data: \{.*\n\n)+data: .*"stop".*"usage".*\n\ndata: \[DONE\]\n\n$/,
    );
    const again = await post('\necho $$', { stream: false });
    expect(text).toContain(JSON.stringify(again.body.choices[0].message.content));
    expect((await post('\necho other')).body.error.code).toBe('idempotency_key_reused');
  });
});

describe.concurrent('a retry of the second of two equal calls', () => {
  const contentOf = async (answer) => (await answer).choices[0].message.content;
  /** A client whose first request runs `firstTry`, and then fails with a connection error. */
  function flakyClient(firstTry) {
    let tries = 0;
    const lose = () => Promise.reject(new Error('connection lost'));
    return connect({ fetch: (url, init) => (tries++ > 0 ? fetch(url, init) : firstTry(url, init).then(lose, lose)) });
  }
  const neverArrives = () => Promise.resolve();

  test.for([
    ['completed', { status: 'completed' }],
    ['failed', { status: 'failed', error: 'It broke.' }],
  ])('does not get the answer of a first that %s', async ([, callback]) => {
    const { request, attach } = await defineMockAgent();
    const first = failureOf(openai.chat.completions.create(request));
    await (await attach()).end(callback, { result_text: 'First' });
    await first;
    const second = contentOf(flakyClient(neverArrives).chat.completions.create(request));
    await (await attach()).end(undefined, { result_text: 'Second' });
    expect(await second).toBe('Second');
  });

  test('does not join a first that still waits', async () => {
    const { request, attach } = await defineMockAgent();
    const first = contentOf(openai.chat.completions.create(request));
    const slow = await attach();
    const second = contentOf(flakyClient(neverArrives).chat.completions.create(request));
    await (await attach()).end(undefined, { result_text: 'Second' });
    await slow.end(undefined, { result_text: 'First' });
    expect([await first, await second]).toEqual(['First', 'Second']);
  });

  test('finds its own task, though another equal call has come since', async () => {
    const { model, request, attach } = await defineMockAgent();
    const hangUp = new AbortController();
    const client = flakyClient((url, init) => fetch(url, { ...init, signal: hangUp.signal }));
    const retried = failureOf(client.chat.completions.create(request));
    const own = await attach();
    const other = contentOf(openai.chat.completions.create(request));
    const agent = await attach();
    hangUp.abort();
    expect((await retried).headers.get('longhaul-task-id')).toBe(own.id);
    await agent.end(undefined, { result_text: 'Other' });
    expect([await other, (await tasksOf(model)).length]).toEqual(['Other', 2]);
  });
});

describe.concurrent.each([
  ['@ai-sdk/openai', (options, model) => createOpenAI(options).chat(model)],
  ['@ai-sdk/openai-compatible', (options, model) => createOpenAICompatible({ name: 'longhaul', ...options })(model)],
])('the AI SDK with %s', (_provider, create) => {
  const modelOf = (name, more = {}) =>
    create({ baseURL: `${longhaul.url}/v1`, apiKey: longhaul.apiKey, ...more }, name);

  test('generates and streams text', async () => {
    const call = { model: modelOf('shell'), system: 'Be brief', prompt: '\necho $TASK_ID' };
    const [generated, streamed] = await Promise.all([generateText(call), streamText(call).text]);
    expect(generated).toMatchObject({
      finishReason: 'stop',
      text: `${generated.response.headers['longhaul-task-id']}\n`,
    });
    expect(streamed).toMatch(/^[\w-]{36}\n$/);
    expect(streamed).not.toBe(generated.text);
  });

  test('does not retry a failed task, and starts a new one for a new call', async () => {
    const { model, attach } = await defineMockAgent();
    for (const count of [1, 2]) {
      const failure = failureOf(generateText({ model: modelOf(model), prompt: 'Hello' }));
      await (await attach()).end({ status: 'failed', error: `Fault ${count}.` });
      expect(await failure).toMatchObject({
        statusCode: 424,
        message: expect.stringContaining(`Fault ${count}.`),
        data: { error: { code: 'agent_failed' } },
      });
      expect(await tasksOf(model)).toHaveLength(count);
    }
  });

  test("does not retry a task that fails after a stream's headers and before its first text", async () => {
    const { model, attach } = await defineMockAgent();
    let opened;
    const headers = new Promise((resolve) => (opened = resolve));
    const errors = [];
    const stream = streamText({
      model: modelOf(model, { fetch: (url, init) => fetch(url, init).finally(opened) }),
      prompt: 'Hello',
      onError: ({ error }) => void errors.push(error),
    }).consumeStream();
    const agent = await attach();
    await headers;
    await agent.end({ status: 'failed', error: 'It broke.' });
    await stream;
    expect(errors).toMatchObject([{ message: expect.stringContaining('It broke.') }]);
    expect(await tasksOf(model)).toHaveLength(1);
  });
});

describe.concurrent('other clients', () => {
  const post = (script, headers) =>
    longhaul.http('POST', '/v1/chat/completions', { model: 'shell', messages: [user(script)] }, { headers });

  test("the AI SDK's default model, which uses the Responses API, gets a hint to use chat()", async () => {
    const model = createOpenAI({ baseURL: `${longhaul.url}/v1`, apiKey: longhaul.apiKey })('shell');
    expect(await failureOf(generateText({ model, prompt: 'Hello' }))).toMatchObject({
      statusCode: 404,
      message: expect.stringContaining("openai.chat('agent')"),
    });
  });

  test('without `stream`, curl gets a stream unless it asks for JSON', async () => {
    const body = JSON.stringify({ model: 'shell', messages: [user('\necho hi')] });
    const args = ['-sS', `${longhaul.url}/v1/chat/completions`, '-H', `Authorization: Bearer ${longhaul.apiKey}`];
    const curl = async (...more) =>
      (await runProgram('curl', [...args, '-d', body, ...more], { env: cleanEnv() })).stdout;
    expect(await curl()).toMatch(/^data: .*"content":"hi\\n"[^]*\ndata: \[DONE\]\n\n$/m);
    expect(JSON.parse(await curl('-H', 'Accept: application/json')).choices[0].message.content).toBe('hi\n');
  });

  test('without `stream`, a library gets JSON unless it asks for a stream', async () => {
    expect((await post('\necho hi', { accept: '*/*' })).body.choices[0].message.content).toBe('hi\n');
    expect((await post('\necho hi', { accept: 'text/event-stream' })).text).toMatch(/data: \[DONE\]\n\n$/);
  });

  test('a failed task is a 502, except to a client that would retry that', async () => {
    const statusFor = async (userAgent) => (await post('\nexit 1', { 'user-agent': userAgent })).status;
    const userAgents = ['node', 'OpenAI/Python 3.76.1', 'langchainjs-openai/1.0.0 (node/v20.19.0; linux; x64)'];
    expect(await Promise.all(userAgents.map(statusFor))).toEqual([502, 502, 400]);
  });
});
