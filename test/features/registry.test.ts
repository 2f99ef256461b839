import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({ LONGHAUL_SUMMARY_AGENT: 'summariser' });
});
afterAll(() => longhaul?.stop());

const call = (method, path, body = undefined, headers = {}) =>
  longhaul.http(method, `/api/v1${path}`, body, { headers });
const read = async (path) => (await call('GET', path)).body;
const usersOf = async (path) => (await read(`${path}/users`)).used_by.map(({ kind, name }) => `${kind} ${name}`);

describe('an entry that is in use', () => {
  test('lists the agents, services, tiers, triggers, webhooks and tasks that use it', async () => {
    await longhaul.client.apply({
      skills: { review: { instructions: 'Review.' }, nightly: { instructions: 'Sweep.' } },
      configs: { style: { content: 'Plain.' } },
      secrets: { token: { value: 'hush-1' }, password: { value: 'hush-2' }, 'git-key': { value: 'hush-3' } },
      service_types: { store: { required_env: [] } },
      services: { db: { type: 'store', secret_env: { DB_PASSWORD: 'password' } } },
      tiers: { backed: { services: ['db'] } },
      agents: { worker: { type: 'shell', tier: 'backed', skills: ['review'], configs: ['style'], secrets: ['token'] } },
    });
    const task = { agent: 'worker', instructions: 'true', skills: ['nightly'] };
    const schedule = (await call('POST', '/triggers', { name: 'yearly', cron: '0 0 1 7 *', task })).body;
    await call('POST', '/webhooks', {
      name: 'watcher',
      url: 'https://hooks.example/longhaul',
      agent_filter: ['worker'],
      enabled: false,
    });
    await call('POST', '/queue/pause', {});
    const workspace = { repo: 'https://git.example/app.git', token_secret: 'git-key' };
    const id = await longhaul.submit({ agent: 'worker', instructions: 'true', name: 'queued', workspace });

    for (const path of ['/skills/review', '/configs/style', '/secrets/token'])
      expect(await usersOf(path), path).toEqual(['agent worker', 'task queued']);
    expect(await usersOf('/skills/nightly')).toEqual(['trigger yearly']);
    expect(await usersOf('/secrets/password')).toEqual(['service db']);
    expect(await usersOf('/secrets/git-key')).toEqual(['task queued']);
    expect(await usersOf('/service_types/store')).toEqual(['service db']);
    expect(await usersOf('/services/db')).toEqual(['agent worker', 'tier backed', 'task queued']);
    expect(await usersOf('/tiers/backed')).toEqual(['agent worker']);
    expect(await usersOf('/agents/worker')).toEqual(['trigger yearly', 'webhook watcher', 'task queued']);

    await longhaul.cancelAll();
    await call('POST', '/queue/resume', {});
    await call('DELETE', `/triggers/${schedule.trigger_id}`);
    await longhaul.until(id, { status: 'cancelled' });
    expect(await usersOf('/agents/worker')).toEqual(['webhook watcher']);
  });

  test("may be used by a setting, or by a coding agent as its model's key", async () => {
    await longhaul.client.apply({
      secrets: { 'gemini-api-key': { value: 'hush-4' } },
      agents: { 'own-key': { type: 'gemini', env: { GEMINI_API_KEY: 'its own' } } },
    });
    await longhaul.put('agents', 'summariser', { type: 'shell' });
    // The summariser may have begun a task by now, which is a user too.
    expect(await usersOf('/agents/summariser')).toContain('setting LONGHAUL_SUMMARY_AGENT');
    await call('DELETE', '/agents/summariser');
    expect(await usersOf('/secrets/gemini-api-key')).toEqual(['agent gemini']);
  });

  test('is kept by if_unused, and is otherwise deleted with its users in the answer', async () => {
    await longhaul.client.apply({
      skills: { wanted: { instructions: 'x' }, spare: { instructions: 'x' } },
      agents: { needy: { type: 'shell', skills: ['wanted'] } },
    });
    expect(await call('DELETE', '/skills/wanted?if_unused=true')).toMatchObject({
      status: 409,
      body: {
        code: 'in_use',
        error: "The skill 'wanted' is used by the agent 'needy'.",
        used_by: [{ kind: 'agent', id: 'needy', name: 'needy' }],
      },
    });
    expect((await call('DELETE', '/skills/wanted?if_unsued=true')).status).toBe(400);
    expect((await call('DELETE', '/skills/spare?if_unused=true')).status).toBe(204);
    const { status, headers } = await call('DELETE', '/skills/wanted');
    expect([status, headers.get('longhaul-used-by'), headers.get('longhaul-used-by-total')]).toEqual([
      204,
      'agent/needy',
      '1',
    ]);
    expect((await read('/agents/needy')).problems).toEqual(["skills: needs the skill 'wanted', which does not exist"]);
  });
});

test('an agent that names no tier is marked when the tier basic is broken', async () => {
  await longhaul.put('tiers', 'basic', { services: ['absent'] });
  const { problems } = await read('/agents/shell');
  await call('DELETE', '/tiers/basic');
  expect(problems).toEqual(["tier: needs the tier 'basic', which needs the service 'absent', which does not exist"]);
});

test('a missing entry is a warning, and marks all that depends on it until it is stored', async () => {
  const fault = "needs the secret 'mail-key', which does not exist";
  const service = await longhaul.put('services', 'mail', { secret_env: { MAIL_KEY: 'mail-key' } });
  expect(service.warnings).toEqual([`secret_env.MAIL_KEY: ${fault}`]);
  const agent = await longhaul.put('agents', 'mailer', { type: 'shell', dependencies: ['mail'] });
  expect(agent.warnings).toEqual([`dependencies: needs the service 'mail', which ${fault}`]);
  expect((await read('/agents')).agents.find(({ slug }) => slug === 'mailer').problems).toEqual(agent.warnings);
  expect(await read('/services/mail/health')).toEqual({ status: 'unhealthy', error: `It ${fault}.` });

  await longhaul.put('secrets', 'mail-key', { value: 'hush-5' });
  expect(await read('/agents/mailer')).toMatchObject({ version: 1, problems: [] });
  expect((await read('/services/mail/health')).status).toBe('unchecked');
});

test("a secret's name gives a variable that can be used, or a warning and a refusal that name the cure", async () => {
  const warningsOf = async (slug) => (await longhaul.put('secrets', slug, { value: 'hush-6' })).warnings.join();
  const refusalOf = async (...secrets) =>
    (await call('POST', '/tasks', { agent: 'shell', instructions: 'true', secrets })).body.validation_errors?.join();
  expect(await warningsOf('1password-token')).toMatch('becomes the variable _1PASSWORD_TOKEN');
  for (const slug of ['path', 'Home', 'ld-preload', 'task-id', 'callback.token']) {
    expect(await warningsOf(slug)).toMatch(/^slug: would replace the variable .* under another name/);
    expect(await refusalOf(slug)).toMatch(/^secrets: .* would replace the variable .* under another name/);
  }
  expect(await warningsOf('a-b')).toBe('');
  expect(await warningsOf('a.b')).toMatch("as 'a-b' does");
  expect(await refusalOf('a-b', 'a.b')).toMatch('would both become A_B');

  // A service chooses its own variable, so it can use a secret of any name.
  await longhaul.put('services', 'vault', { secret_env: { VAULT_PATH: 'path' } });
  await longhaul.put('agents', 'keeper', { type: 'shell', dependencies: ['vault'], secrets: ['1password-token'] });
  const record = await longhaul.run({ agent: 'keeper', instructions: 'echo ${#_1PASSWORD_TOKEN} ${#VAULT_PATH}' });
  expect(record.result_text).toBe('6 6\n');
});

describe('two people who edit one entry', () => {
  test('cannot erase a change that they have not seen, even across a deletion', async () => {
    const save = (content, headers) => call('PUT', '/configs/shared', { content }, headers);
    const created = await save('first', { 'if-none-match': '*' });
    expect([created.status, created.headers.get('etag')]).toEqual([201, created.body.etag]);
    const conflict = { status: 412, body: { code: 'edit_conflict' } };
    expect(await save('again', { 'if-none-match': '*' })).toMatchObject(conflict);

    const seen = { 'if-match': (await call('GET', '/configs/shared')).headers.get('etag') };
    const answers = await Promise.all([save('mine', seen), save('yours', seen)]);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412]);
    expect(await call('DELETE', '/configs/shared', undefined, seen)).toMatchObject(conflict);

    await call('DELETE', '/configs/shared');
    expect(await save('late', seen)).toMatchObject(conflict);
    await save('first');
    expect(await save('late', seen)).toMatchObject(conflict);
  });

  test('can write back each record as it was read', async () => {
    for (const path of ['/agents/shell', '/tiers/desktop']) {
      const record = await read(path);
      expect(await call('PUT', path, record), path).toMatchObject({ status: 200, body: { version: record.version } });
    }
  });

  test('can list and compare the versions, and roll back as far as a built-in one', async () => {
    await longhaul.put('agents', 'codex', { type: 'codex', model: 'small' });
    await longhaul.put('agents', 'codex', { type: 'codex', model: 'large' });
    const page = await read('/agents/codex/versions?limit=2');
    expect(page.versions).toMatchObject([
      { version: 3, active: true, updated_by: 'root' },
      { version: 2, active: false },
    ]);
    expect(await read(`/agents/codex/versions?cursor=${page.next_cursor}`)).toMatchObject({
      versions: [{ version: 1, built_in: true }],
      next_cursor: null,
    });

    expect(await read('/agents/codex/diff')).toMatchObject({
      from: 2,
      to: 3,
      diff: expect.stringContaining('-model: small\n+model: large\n'),
    });

    const rollBack = (version, headers = {}) => call('POST', '/agents/codex/rollback', { version }, headers);
    expect((await rollBack(2, { 'if-match': '"2"' })).status).toBe(412);
    expect((await rollBack(9)).status).toBe(404);
    expect((await rollBack(2)).body).toMatchObject({ version: 4, model: 'small' });
    expect((await rollBack(1)).body).toMatchObject({ version: 5, description: 'Codex CLI' });
  });
});
