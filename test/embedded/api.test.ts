import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sha256 } from '../../src/lib/hashing.js';
import { createRepository, git } from '../agents/git-server.js';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { freePort } from '../support/ports.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => void (longhaul = await startOnSharedTemporal({ LONGHAUL_MAX_CONCURRENT: '20' })));
afterAll(() => longhaul?.stop());

const post = (body, path = '/api/v1/tasks') => longhaul.http('POST', path, body);
const get = (path) => longhaul.http('GET', path);
const shell = (instructions, fields = {}) => ({ agent: 'shell', instructions, ...fields });

describe.concurrent('routes', () => {
  test('every route needs the API key, except public routes and those that agents call', async () => {
    const { status, body: document } = await longhaul.http('GET', '/openapi.json', undefined, { token: null });
    expect(status).toBe(200);
    const guarded = Object.entries(document.paths).flatMap(([path, methods]) =>
      Object.entries(methods).flatMap(([method, { security }]) =>
        security ? [] : [[method.toUpperCase(), path.replace(/{\w+}/, 'x')]],
      ),
    );
    expect(guarded.length).toBeGreaterThan(35);
    for (const [method, path] of guarded) {
      for (const token of [null, 'wrong'])
        expect((await longhaul.http(method, path, undefined, { token })).status, path).toBe(401);
    }
    for (const path of ['/healthz', '/readyz/'])
      await eventually(async () =>
        expect((await longhaul.http('GET', path, undefined, { token: null })).body.status).toBe('ok'),
      );
    expect(document.components.schemas.TaskRequest.properties).toHaveProperty('timeout_seconds');
  });

  test('a record has every field of the contract, and returns metadata as given', async () => {
    const metadata = { z: 1, a: { nul: '\0', list: [null, 'é'] } };
    const created = await post(shell('\n echo  out', { metadata, tags: ['a'] }), '/api/v1/agents/shell/tasks/');
    expect(created).toMatchObject({ status: 201, body: { deduplicated: false, name: 'echo out' } });
    const { body: record } = await get(`/tasks/${created.body.task_id}/?wait=60`);
    expect(Object.keys(record)).toEqual(
      expect.arrayContaining(
        `task_id name agent agent_version status reason message attempt attempts created_at started_at completed_at duration_seconds
        exit_code error result_key result_metadata result_text tokens_used cost_usd log_stream brief_key session_id metadata tags
        workflow_id temporal_url`.split(/\s+/),
      ),
    );
    expect(record).toMatchObject({
      status: 'completed',
      agent: 'shell',
      agent_version: 1,
      attempt: 1,
      workflow_id: `task-${record.task_id}`,
    });
    expect(JSON.stringify(record.metadata)).toBe(JSON.stringify(metadata));
    expect([record.created_at, record.started_at, record.completed_at].sort()).toEqual([
      record.created_at,
      record.started_at,
      record.completed_at,
    ]);
    expect((await post(undefined, `/api/v1/tasks/${record.task_id}/cancel`)).status).toBe(409);
  });

  test('the list filters and pages, newest first', async () => {
    await longhaul.put('agents', 'listed', { type: 'shell' });
    const gate = createGate(longhaul);
    const ids = [];
    for (const instructions of ['true', 'false', gate.wait])
      ids.unshift(await longhaul.submit({ agent: 'listed', instructions }));
    await Promise.all(ids.slice(1).map((id) => longhaul.client.wait(id)));
    const idsOf = async (query) =>
      (await longhaul.client.list({ agent: 'listed', ...query })).tasks.map((task) => task.task_id);

    const { next_cursor: cursor } = await longhaul.client.list({ agent: 'listed', limit: 2 });
    expect([await idsOf({ limit: 2 }), await idsOf({ cursor })]).toEqual([ids.slice(0, 2), ids.slice(2)]);
    expect([await idsOf({ status: 'active' }), await idsOf({ status: 'failed' })]).toEqual([[ids[0]], [ids[1]]]);
    expect((await get('/api/v1/tasks?status=&agent=listed&limit=&cursor=')).body).toMatchObject({
      tasks: { length: 3 },
      next_cursor: null,
    });
    gate.open();
  });

  test.for(['limit=0', 'limit=201', 'status=done', 'cursor=x', 'limt=1'])('the list refuses ?%s', async (query) => {
    expect(await get(`/api/v1/tasks?${query}`)).toMatchObject({
      status: 400,
      body: { validation_errors: [expect.stringContaining(query.split('=')[0])] },
    });
  });

  test.for([`/api/v1/tasks/${randomUUID()}`, '/api/v1/tasks/%00/logs', '/api/v1/tasks/x/brief', '/nowhere'])(
    '%s is 404',
    async (path) => {
      expect(await get(path)).toMatchObject({ status: 404, body: { error: expect.stringContaining('There is no') } });
    },
  );

  test('DELETE removes an ended task with its objects, and refuses an active one', async () => {
    const gate = createGate(longhaul);
    const id = await longhaul.submit(`echo kept; ${gate.wait}`);
    expect((await longhaul.http('DELETE', `/api/v1/tasks/${id}`)).status).toBe(409);
    gate.open();
    await longhaul.closed(id);
    const objects = () => ['briefs', 'logs'].map((folder) => existsSync(join(longhaul.dataDir, 'objects', folder, id)));
    expect(objects()).toEqual([true, true]);
    await longhaul.client.delete(id);
    expect(objects()).toEqual([false, false]);
    expect((await get(`/api/v1/tasks/${id}`)).status).toBe(404);
  });
});

describe.concurrent('bodies', () => {
  test.for([
    ['{"agent": ', 'not valid JSON'],
    ['', 'it is empty'],
    ['['.repeat(1e6), 'nests more than'],
    [Buffer.from('{"agent":"shell","instructions":"caf\xe9"}', 'latin1'), 'not valid UTF-8'],
    [shell('x', { skills: ['nope'] }), "skills: there is no skill 'nope'"],
    [{ agent: 'shel', instructions: 'x' }, "did you mean 'shell'?"],
    [shell('x', { agent_version: 9 }), 'has no version 9'],
    [{ agent: 'shell' }, "'instructions' is a required property"],
    [{ agent_image: 'busybox' }, 'the local runtime cannot run an image'],
    [shell('x', { runtime_target: { type: 'k8s' } }), 'launches no pods'],
    [shell('x', { env: { BIG: 'x'.repeat(128 * 1024 - 2) } }), 'env.BIG: must be under 128 KiB'],
    [shell('x', { retry: { initial_interval: '5s', maximum_interval: '1s' } }), 'retry.maximum_interval'],
    [shell('x', { retry_on_oom: { max_memory: '1Gi' } }), "needs 'resources.memory'"],
  ])('bad input %# is refused with its cause', async ([body, words]) => {
    expect(await post(body)).toMatchObject({
      status: 400,
      body: { validation_errors: [expect.stringContaining(words)] },
    });
  });

  test('JSON is read whatever its encoding or declared type', async () => {
    const text = JSON.stringify(shell('echo é encoded'));
    const bodies = [
      text,
      `\uFEFF${text}`,
      Buffer.from(`\uFEFF${text}`, 'utf16le'),
      Buffer.from(text, 'utf16le').swap16(),
    ];
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const answers = await Promise.all(bodies.map((body) => longhaul.http('POST', '/tasks', body, { headers })));
    expect(answers.map(({ body }) => body.task_id)).toEqual(Array(4).fill(expect.any(String)));
    expect(new Set(answers.map(({ body }) => body.task_id)).size).toBe(1);
  });

  test('8 MiB of text arrives whole, and more is refused', async () => {
    const instructions = 'wc -c < "$LONGHAUL_BRIEF"';
    const context = 'c'.repeat(8 * 2 ** 20 - instructions.length);
    expect(Number((await longhaul.run(instructions, { context })).result_text)).toBeGreaterThan(8 * 2 ** 20);
    expect((await post(shell(instructions, { context: `${context}c` }))).body.validation_errors).toEqual([
      expect.stringContaining('8 MiB'),
    ]);
    expect(await post(shell('x'.repeat(26 * 2 ** 20)))).toMatchObject({
      status: 413,
      body: { error: expect.stringContaining('25 MiB') },
    });
  });
});

describe.concurrent('duplicates', () => {
  test('fifty equal requests at once make one task, whatever their key order', async () => {
    const forms = [
      shell('echo once', { env: { A: '1', B: '2' } }),
      { env: { B: '2', A: '1' }, instructions: 'echo once', agent: 'shell' },
    ];
    const answers = await Promise.all(Array.from({ length: 50 }, (_, index) => post(forms[index % 2])));
    expect(answers.map(({ status, body }) => `${status} ${body.deduplicated}`).sort()).toEqual([
      ...Array(49).fill('200 true'),
      '201 false',
    ]);
    expect(new Set(answers.map(({ body }) => body.task_id)).size).toBe(1);
  });

  test('a repeat returns the completed task, unless a config changed, the task failed or force is set', async () => {
    await longhaul.put('configs', 'versioned', { content: 'one' });
    const request = shell('true', { configs: ['versioned'] });
    await longhaul.client.wait((await post(request)).body.task_id);
    expect((await post(request)).status).toBe(200);
    expect((await post({ ...request, force: true })).status).toBe(201);
    await longhaul.put('configs', 'versioned', { content: 'two' });
    expect((await post(request)).status).toBe(201);
    await longhaul.client.wait((await post(shell('exit 9'))).body.task_id);
    expect((await post(shell('exit 9'))).status).toBe(201);
  });

  test('a repeat returns the completed task only if its repository is pinned to a commit', async () => {
    const repo = createRepository(join(longhaul.dataDir, 'moving'));
    const pinned = { repo, branch: git(repo, ['rev-parse', 'HEAD']) };
    await longhaul.put('agents', 'on-trunk', { type: 'shell', workspace: { repo } });
    const again = async (fields) => {
      const request = shell('cat README.md', fields);
      const first = await longhaul.client.wait((await post(request)).body.task_id);
      expect(first.status, first.error).toBe('completed');
      return { ...first, repeated: (await post(request)).status };
    };
    const [fromAgent, ...others] = await Promise.all([
      again({ agent: 'on-trunk' }),
      again({ workspace: { repo: createRepository(join(longhaul.dataDir, 'in-place')), worktree: false } }),
      again({ workspace: pinned }),
      again({ workspace: { repo, branch: 'trunk' }, task_id: randomUUID() }),
    ]);
    const resumed = await again({ agent: undefined, session_id: fromAgent.session_id });
    expect([fromAgent, ...others, resumed].map(({ repeated }) => repeated)).toEqual([201, 201, 200, 200, 201]);

    const gate = createGate(longhaul);
    const held = shell(gate.wait, { workspace: { repo } });
    expect([(await post(held)).status, (await post(held)).status]).toEqual([201, 200]);
    gate.open();
  });

  test('a direct start on a branch runs again under the same workflow id', async () => {
    const args = [shell('true', { workspace: { repo: createRepository(join(longhaul.dataDir, 'direct')) } })];
    const run = () => longhaul.temporal.workflow.execute('runTask', { taskQueue: 'longhaul', workflowId: 'ci', args });
    expect((await run()).task_id).not.toBe((await run()).task_id);
  });

  test('a task_id is idempotent for its own request and 409 for another', async () => {
    const task_id = randomUUID();
    const statuses = [];
    for (const instructions of ['true', 'true', 'false'])
      statuses.push((await post(shell(instructions, { task_id }))).status);
    expect(statuses).toEqual([201, 200, 409]);
  });
});

describe.concurrent('the resolved request', () => {
  test('holds the values that the session, the agent and the defaults had at submission', async () => {
    await longhaul.put('skills', 'pinned', { instructions: 'One.' });
    const agent = { type: 'shell', skills: ['pinned'], timeout_seconds: 90, env: { A: 'agent', B: 'agent' } };
    await longhaul.put('agents', 'resolved', { ...agent, retry: { initial_interval: '1500ms' } });
    const { session_id } = await longhaul.run({ agent: 'resolved', instructions: 'true', env: { B: 'session' } });
    const task_id = await longhaul.submit({ session_id, instructions: 'echo again', priority: 2 });
    await longhaul.put('skills', 'pinned', { instructions: 'Two.' });
    await longhaul.put('agents', 'resolved', { type: 'shell' });
    expect(await longhaul.client.request(task_id)).toEqual({
      task_id,
      session_id,
      name: 'echo again',
      agent: 'resolved',
      agent_version: 1,
      instructions: 'echo again',
      context: '',
      skills: ['pinned'],
      skill_versions: { pinned: 1 },
      configs: [],
      config_versions: {},
      secrets: [],
      dependencies: [],
      output_policy: 'any',
      env: { A: 'agent', B: 'session' },
      runtime_target: { type: 'local' },
      resources: {},
      ports: [],
      internet_access: true,
      priority: 2,
      timeout_seconds: 90,
      start_timeout_seconds: 300,
      retry: {
        maximum_attempts: 3,
        initial_interval: '1500ms',
        backoff_coefficient: 2,
        maximum_interval: '150s',
        non_retryable_error_types: [],
      },
      force: true,
      metadata: {},
      tags: [],
    });
    const { ResolvedRequest: schema } = (await get('/openapi.json')).body.components.schemas;
    expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(['verify', 'skill_versions']));
  });

  test('hides every secret value from a read-only key, in any field', async ({ onTestFinished }) => {
    const receiver = await startLoopbackServer();
    onTestFinished(() => receiver.stop());
    await longhaul.put('secrets', 'unnamed', { value: 'hush stored' });
    const id = await longhaul.submit('true # hush stored, hush-callback, hush-in-env', {
      env: { MODE: 'fast', OPENAI_API_KEY: 'hush-in-env', PASTED: 'hush stored', DB: 'postgres://me:hush@db/shop' },
      flags: ['--token', 'hush'],
      mcp_servers: {
        local: { command: 'serve', args: ['--password=hush'], env: { A: 'hush4711', B: '${UNNAMED}' } },
        pasted: { httpUrl: `${receiver.url}/?hush`, oauth: { clientSecret: 'hush' }, headersHelper: 'echo hush' },
        other: { serverUrl: `${receiver.url}/hush4711` },
        remote: { url: `${receiver.url}/mcp?t=hush`, headers: { 'X-Team': 'hush' } },
      },
      callback_url: `${receiver.url}/done?t=hush`,
      callback_token: 'hush-callback',
      webhook_url: `${receiver.url}/hush`,
      metadata: { ticket: 7, api_key: 'hush' },
    });
    const { key } = (await post({ name: 'reader', role: 'read' }, '/api/v1/keys')).body;
    const { text, body } = await longhaul.http('GET', `/api/v1/tasks/${id}/request`, undefined, { token: key });
    expect(text).not.toContain('hush');
    expect(body).toMatchObject({
      env: { MODE: 'fast', OPENAI_API_KEY: '***', DB: 'postgres://***@db/shop' },
      mcp_servers: { local: { env: { B: '${UNNAMED}' } }, remote: { url: `${receiver.url}/mcp?***` } },
      callback_url: `${receiver.url}/done?***`,
      callback_token: '***',
      webhook_url: `${receiver.url}/***`,
      metadata: { ticket: 7 },
    });
    await longhaul.closed(id);
  });
});

describe.concurrent('registries', () => {
  test('only a skill that has files has them in the brief, and a list can leave out their contents', async () => {
    const files = { 'a.txt': 'é', 'b.bin': { content: '/wAB', encoding: 'base64' } };
    await longhaul.client.apply({
      skills: { bare: { instructions: 'A.', files: {} }, filled: { instructions: 'B.', files } },
    });
    const { task_id: id } = await longhaul.run('true', { skills: ['bare', 'filled'] });
    expect((await get(`/api/v1/tasks/${id}/brief`)).text).toContain(
      `"skills":[{"slug":"bare","instructions":"A."},{"slug":"filled","instructions":"B.","files":${JSON.stringify(files)}}]`,
    );
    const listed = async (query) =>
      (await get(`/api/v1/skills${query}`)).body.skills.find(({ slug }) => slug === 'filled').files;
    expect(await listed('')).toEqual(files);
    expect(await listed('?file_contents=false')).toEqual({ 'a.txt': { size_bytes: 2 }, 'b.bin': { size_bytes: 3 } });
  });

  test("an agent's defaults, skills, configs and secrets reach the task, and the brief holds no secret", async () => {
    await longhaul.client.apply({
      skills: { own: { instructions: 'Own.' }, added: { instructions: 'Added.' } },
      configs: [{ slug: 'settings', content: { depth: 2 } }],
      secrets: { 'api-token': { value: 'hunter2 $HOME' } },
      agents: {
        full: {
          type: 'shell',
          skills: ['own'],
          secrets: ['api-token'],
          env: { A: 'agent', B: 'agent' },
          system_prompt: 'Hi.',
        },
      },
    });
    const request = {
      agent: 'full',
      instructions: 'echo $A $B ${#API_TOKEN}',
      skills: ['added', 'own'],
      configs: ['settings'],
      env: { B: 'request' },
    };
    const record = await longhaul.run(request);
    expect(record.result_text).toBe('agent request 13\n');
    const brief = await get(`/api/v1/tasks/${record.task_id}/brief`);
    expect(record.brief_key).toBe(`briefs/${record.task_id}/${sha256(brief.text)}.json`);
    expect(brief.body).toMatchObject({
      task_id: record.task_id,
      task_name: record.name,
      skills: [
        { slug: 'own', instructions: 'Own.' },
        { slug: 'added', instructions: 'Added.' },
      ],
      configs: [{ slug: 'settings', content: { depth: 2 } }],
      system_prompt: 'Hi.',
    });
    for (const { text } of [brief, await get('/api/v1/secrets'), await get('/api/v1/secrets/api-token')])
      expect(text).not.toContain('hunter2');
  });

  test('each change of an agent is a version that can still be run', async () => {
    const versions = [];
    for (const word of ['one', 'one', 'two'])
      versions.push((await longhaul.put('agents', 'changing', { type: 'shell', env: { WORD: word } })).version);
    expect(versions).toEqual([1, 1, 2]);
    const run = (fields) => longhaul.run({ agent: 'changing', instructions: 'echo $WORD' }, fields);
    expect(await run({})).toMatchObject({ agent_version: 2, result_text: 'two\n' });
    expect(await run({ agent_version: 1 })).toMatchObject({ agent_version: 1, result_text: 'one\n' });
    const remove = async (slug) => (await longhaul.http('DELETE', `/api/v1/agents/${slug}`)).status;
    expect([await remove('changing'), await remove('changing'), await remove('shell')]).toEqual([204, 404, 409]);
    expect((await post({ agent: 'changing', agent_version: 1, instructions: 'x' })).status).toBe(400);
  });

  test('apply stores nothing when one entry is wrong', async () => {
    const { body } = await post(
      { skills: { good: { instructions: 'x' }, bad: { instrctions: 'x' } } },
      '/api/v1/apply',
    );
    expect(body.validation_errors).toContain("skills.bad: unknown field 'instrctions'; did you mean 'instructions'?");
    expect((await get('/api/v1/skills/good')).status).toBe(404);
  });

  test('an operator can add tiers and service types', async () => {
    await longhaul.client.apply({
      service_types: { search: { required_env: ['SEARCH_URL'] } },
      services: { index: { type: 'search' } },
      tiers: { research: { services: ['index'] } },
      agents: { researcher: { type: 'shell', tier: 'research' } },
    });
    expect((await post({ agent: 'researcher', instructions: 'true' })).body.error).toBe(
      "The service 'index' does not supply SEARCH_URL.",
    );
  });
});

// This test is not concurrent, because this process must answer a health check within 3 s.
test("a tier's services are checked by name, and then supply their variables", async () => {
  let health = 503;
  const service = await startLoopbackServer(() => health);
  await longhaul.client.apply({
    agents: { coder: { type: 'shell', tier: 'codeready', dependencies: ['cache'] } },
    secrets: { redis: { value: 'redis://r' } },
  });
  const request = { agent: 'coder', instructions: 'echo $NAVEGADOR_REDIS_URL $CACHE' };
  const expectRejection = async (words) =>
    expect(await post(request)).toMatchObject({ status: 422, body: { error: expect.stringMatching(words) } });

  await expectRejection(/'navegador-redis' is not registered.*'cache' is not registered/);
  await longhaul.put('services', 'navegador-redis', {});
  await longhaul.put('services', 'cache', { health_check: { tcp: `127.0.0.1:${await freePort()}` } });
  await expectRejection(/does not supply NAVEGADOR_REDIS_URL.*'cache' is unhealthy: .*ECONNREFUSED/);
  await longhaul.put('services', 'navegador-redis', {
    secret_env: { NAVEGADOR_REDIS_URL: 'redis' },
    health_check: { url: service.url },
  });
  await longhaul.put('services', 'cache', {
    env: { CACHE: 'on' },
    health_check: { tcp: `127.0.0.1:${service.port}` },
  });
  await expectRejection(/'navegador-redis' is unhealthy: HTTP 503/);
  expect((await longhaul.client.list({ agent: 'coder' })).tasks).toEqual([]);
  health = 200;
  expect((await longhaul.run(request)).result_text).toBe(`${'*'.repeat('redis://r'.length)} on\n`);
  await service.stop();
});
