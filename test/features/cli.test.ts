import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { shellQuote } from '../../src/lib/shell.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { eventually } from '../support/eventually.js';
import { cleanEnv, runCli, runProgram, startCli } from '../support/longhaul-process.js';
import { startLoopbackServer } from '../support/loopback-server.js';
import { attachToAgent, MOCK_AGENT } from '../support/mock-agent.js';
import { freePort } from '../support/ports.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul, env;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal({ LONGHAUL_MAX_CONCURRENT: '20' });
  env = { LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: longhaul.apiKey };
});
afterAll(() => longhaul?.stop());

const LONGHAUL = [process.execPath, packageFile('dist/src/apps/cli/main.js')].map(shellQuote).join(' ');
const short = (id) => id.slice(0, 8);
const cli = (...args) => longhaul.cli(args);

/** What a command that must succeed prints. */
async function printed(...args) {
  const { code, stdout, stderr } = await cli(...args);
  expect(code, stderr).toBe(0);
  return stdout;
}

const json = async (...args) => JSON.parse(await printed(...args, '--json'));

/** The exit code and the JSON error of a command that fails. */
async function failure(args, settings = env) {
  const { code, stdout, stderr } = await runCli([...args, '--json'], settings);
  expect(stdout).toBe('');
  return { exit: code, ...JSON.parse(stderr) };
}

/** `script` gives the command a terminal. */
const onTerminal = (args, input = '') =>
  runProgram('script', ['-qec', `${LONGHAUL} ${args.map(shellQuote).join(' ')}`, '/dev/null'], {
    env: cleanEnv(env),
    input,
  });

describe('ids', () => {
  test('a start of an id names a task or a session, and an ambiguous one lists the candidates', async () => {
    const ids = ['a', 'b'].map((letter) => `abcdef0${letter}${randomUUID().slice(8)}`);
    const [first] = await Promise.all(ids.map((task_id) => longhaul.run('echo hello', { task_id })));
    expect(await printed('logs', 'ABCDEF0A')).toBe('hello\n');
    const ambiguous = await failure(['delete', 'abcdef0', '--yes']);
    expect(ambiguous).toMatchObject({ exit: 1, code: 'ambiguous_id', error: expect.stringContaining(ids[1]) });
    expect(ambiguous.candidates.map(({ id }) => id).sort()).toEqual(ids);
    expect(await failure(['delete', 'task', '', '--yes'])).toMatchObject({ code: 'not_found' });

    expect((await json('tasks', '--session', short(first.session_id))).tasks).toMatchObject([{ task_id: ids[0] }]);
    expect(await json('resume', 'abcdef0a', 'true', '--detach')).toMatchObject({ session_id: first.session_id });
    expect(await printed('delete', 'abcdef0b', '--yes')).toBe(`Deleted the task ${ids[1]}.\n`);
    await expect(longhaul.client.get(ids[1])).rejects.toMatchObject({ code: 'not_found' });
  });

  test('a whole id takes one call, and a server without prefixes is named as the cause', async () => {
    const id = randomUUID();
    const old = await startLoopbackServer(({ url }) => {
      if (url.endsWith(id)) return [200, {}, JSON.stringify({ task_id: id })];
      return [url.includes('?') ? 400 : 404, {}, '{"error":"No."}'];
    });
    onTestFinished(old.stop);
    const settings = { LONGHAUL_URL: old.url };
    expect((await runCli(['status', id, '--json'], settings)).code).toBe(0);
    expect(old.requests).toHaveLength(1);
    expect((await failure(['status', short(id)], settings)).error).toMatch(/too old/);
  });
});

describe('run', () => {
  test("flags add to the task file's lists and maps, and its numbers stay exact", async () => {
    await longhaul.put('secrets', 'token', { value: 'five5' });
    const file = join(longhaul.dataDir, 'task.yaml');
    writeFileSync(file, 'agent: shell\ntags: [old]\nenv: {A: a, B: b}\nmetadata: {id: 1234567890123456789}\n');
    const flags = '--name Flags --tag a,b --tag .. --env B=x=y --env C --secret token --timeout 4.1m'.split(' ');
    const args = ['run', 'echo $A $B $C ${#TOKEN}', '-f', file, '--input-timeout', '2h', '--json', ...flags];
    const { stdout } = await runCli(args, { ...env, C: 'c' });
    expect(stdout).toContain('"id": 1234567890123456789');
    const task = JSON.parse(stdout);
    expect(task).toMatchObject({ name: 'Flags', tags: ['old', 'a,b', '..'], result_text: 'a x=y c 5\n' });
    expect(await longhaul.client.request(task.task_id)).toMatchObject({
      timeout_seconds: 246,
      input_timeout_seconds: 7200,
    });
    expect((await json('tasks', '--tag', 'a,b')).tasks).toMatchObject([{ task_id: task.task_id }]);
  });

  test('a create whose answer is lost is repeated, and creates once', async () => {
    const proxy = await startLoopbackServer(async ({ method, url, headers, body }, count) => {
      const key = method === 'POST' ? { 'idempotency-key': headers['idempotency-key'] } : {};
      const { status, text } = await longhaul.http(method, url, body || undefined, { headers: key });
      return count === 1 ? 502 : [status, {}, text];
    });
    onTestFinished(proxy.stop);
    const { stdout } = await runCli(['run', 'true', '--force', '--tag', 'lost', '--detach'], {
      LONGHAUL_URL: proxy.url,
    });
    expect((await longhaul.client.list({ tag: 'lost' })).tasks).toMatchObject([{ task_id: stdout.trim() }]);
  });

  test('a repeat with the same --idempotency-key gives the first task, and rerun a new one', async () => {
    const args = ['run', 'echo once', '--force', '--idempotency-key', 'job-1', '--json'];
    const first = JSON.parse(await printed(...args));
    expect(JSON.parse(await printed(...args))).toMatchObject({ task_id: first.task_id, status: 'completed' });
    const again = await json('rerun', short(first.task_id));
    expect(again).toMatchObject({ result_text: 'once\n', task_id: expect.not.stringMatching(first.task_id) });
  });
});

test('--detailed-exit-code tells the endings and the errors apart', async () => {
  const [completed, failed, timedOut, active] = await Promise.all([
    longhaul.submit('true'),
    longhaul.submit('exit 9'),
    longhaul.submit('sleep 600', { timeout_seconds: 1 }),
    longhaul.submit('sleep 600'),
  ]);
  const detailed = '--detailed-exit-code';
  const exitOf = async (...args) => (await cli('wait', ...args)).code;
  expect(await failure(['wait', active, '--timeout', '10ms', detailed])).toMatchObject({
    exit: 7,
    code: 'wait_timeout',
  });
  await longhaul.client.cancel(active);
  expect(await Promise.all([completed, timedOut, active].map((id) => exitOf(id, detailed)))).toEqual([0, 3, 4]);
  expect(await Promise.all([exitOf(completed, failed, detailed), exitOf(timedOut)])).toEqual([2, 1]);

  const down = { LONGHAUL_URL: `http://127.0.0.1:${await freePort()}` };
  const errors = await Promise.all([
    failure(['run', 'true', '--agent', 'nobody', detailed]),
    failure(['run', 'true', detailed], down),
    failure(['run', 'true'], down),
    failure(['run', 'true', '--timeout', 'soon', detailed]),
  ]);
  expect(errors).toMatchObject([
    { exit: 5, code: 'invalid_request', validation_errors: [expect.stringContaining('nobody')] },
    { exit: 6, code: 'unreachable' },
    { exit: 1, code: 'unreachable' },
    { exit: 1, code: 'usage', error: expect.stringContaining('must be a duration') },
  ]);
});

test('output is exact in a pipe, harmless on a terminal, and has its times', async () => {
  const output = '\x1b[31mred\x1b[0m\r\n\x1b]0;title\x07a\u202eb\x9b2J\n';
  const task = await longhaul.run('printf %s "$OUTPUT"', { env: { OUTPUT: output } });
  await longhaul.closed(task.task_id);
  const [piped, shown, status, stamped] = await Promise.all([
    printed('logs', task.task_id),
    onTerminal(['logs', task.task_id]),
    printed('status', task.task_id),
    printed('logs', task.task_id, '--timestamps'),
  ]);
  expect(piped).toBe(output);
  expect(shown.stdout.replaceAll('\r', '')).toBe('\x1b[31mred\x1b[0m\na\uFFFDb\n\x1b[0m');
  expect(status).toMatch(/\n\nred\na\uFFFDb\n$/);
  expect(stamped.replace(/^\S+Z /gm, '')).toBe(output);
  const second = stamped.slice(0, 19);
  expect([task.created_at.slice(0, 19) <= second, second <= task.completed_at]).toEqual([true, true]);
});

test("a question shows in the list, with its options' descriptions, and takes several choices", async () => {
  const agent = await attachToAgent(longhaul, await longhaul.submit(MOCK_AGENT));
  const follower = startCli(['events', agent.id, '--follow', '--json'], env);
  const options = { options: ['Red', 'Green', 'Blue'], descriptions: ['Warm', '', 'Cold'], multi_select: true };
  await agent.emit({ type: 'question', question_id: 'q', kind: 'question', text: 'Which?\x1b]x\x07', ...options });
  await eventually(() => expect(follower.output.stdout).toContain('Which?'));
  const [list, status, wrong] = await Promise.all([
    printed('tasks', '--needs-input'),
    printed('status', agent.id),
    failure(['reply', agent.id, '--choose', '4']),
  ]);
  expect(list).toMatch(new RegExp(`^ID .*\\n${agent.id} +needs input .*\\n$`));
  expect(status).toMatch(/^Question +Which\?\\u001b\]x\\u0007\n +1\. Red: Warm\n +2\. Green\n +3\. Blue: Cold$/m);
  expect(wrong).toMatchObject({ code: 'usage', error: expect.stringContaining('3. Blue') });

  await printed('reply', agent.id, '--choose', '1', '--choose', 'Blue');
  const [, token] = await longhaul.untilLog(agent.id, /token=(\w+)\./);
  const inbox = await longhaul.http('GET', `/api/v1/tasks/${agent.id}/agent/inbox?after=0`, undefined, { token });
  expect(inbox.body.messages).toMatchObject([{ text: expect.stringMatching(/Red[^]*Blue/) }]);

  await longhaul.client.cancel(agent.id);
  const { code, stdout } = await follower.ended;
  expect({ code, event: JSON.parse(stdout) }).toMatchObject({ code: 0, event: { id: 1, type: 'question' } });
  const [ended, events] = await Promise.all([printed('status', agent.id), printed('events', agent.id)]);
  expect(ended).toMatch(/^Cancelled by +root$/m);
  expect(events).toMatch(/^\S+Z +question +Which\?.*\n +1\. Red: Warm\n/);
});

describe('registry entries', () => {
  test('get prints entries and versions with exact numbers, and rollback goes back', async () => {
    await longhaul.put('configs', 'limits', '{"content": {"id": 1234567890123456789}, "description": "The first"}');
    await longhaul.put('configs', 'limits', { content: 'second' });
    const [old, versions] = await Promise.all([
      printed('get', 'config', 'limits', '--version', '1'),
      printed('get', 'configs', 'limits', '--versions'),
    ]);
    expect(old).toContain('content:\n  id: 1234567890123456789\n');
    expect(versions).toMatch(/^VERSION .*\n2 \(current\) .*\n1 /);
    expect(await printed('rollback', 'config', 'limits', '1')).toMatch(/is at version 3/);
    expect(await printed('get', 'configs')).toMatch(/^limits +3 +ok +\S+ +The first$/m);
  });

  test('delete names the users and needs a yes, and get then shows the problem', async () => {
    await longhaul.put('skills', 'terse', { instructions: 'Be terse.' });
    await longhaul.put('agents', 'writer', { type: 'shell', skills: ['terse'] });
    const args = ['delete', 'skill', 'terse'];
    const [unasked, refused, declined] = await Promise.all([
      failure(args),
      failure([...args, '--if-unused', '--yes']),
      onTerminal(args, 'n\n'),
    ]);
    const used_by = [{ kind: 'agent', id: 'writer' }];
    expect([unasked, refused]).toMatchObject([
      { code: 'not_confirmed', used_by },
      { code: 'in_use', used_by },
    ]);
    expect(declined).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/agent +writer[^]*Delete the skill terse/),
    });
    expect((await onTerminal(args, 'y\n')).stdout).toContain('Deleted the skill terse.');
    expect((await cli('get', 'agent', 'writer')).stderr).toMatch(/^problem: .*terse/);
    expect((await cli('get', 'agent', 'a/b')).stderr).toContain("The name 'a/b' must be 1 to 63");
  });
});

test("a session's tags may have any name", async () => {
  const { session_id } = await longhaul.run('echo tagged');
  const id = short(session_id);
  await printed('sessions', 'tag', id, '..', 'x,y');
  expect((await json('search', '--tag', 'x,y')).sessions).toMatchObject([{ session_id }]);
  expect(await printed('sessions', 'untag', id, '..')).toBe('Tag  x,y\n');
  const [shown, transcript] = await Promise.all([
    printed('sessions', 'show', id),
    printed('sessions', 'transcript', id),
  ]);
  expect(shown).toMatch(/^Tag +x,y$/m);
  expect(transcript).toMatch(/user +echo tagged\n/);
});

test('a webhook is made, tested, changed and deleted', async () => {
  const receiver = await startLoopbackServer();
  onTestFinished(receiver.stop);
  const made = await cli('webhooks', 'create', 'Team', receiver.url, '--slug', 'team', '--agent', 'nobody');
  expect(made.stderr).toMatch(/^warning: .*nobody/);
  const [, id] = /^Webhook +(\S+)\n[^]*^Signing secret +whsec_/m.exec(made.stdout);
  expect(await printed('webhooks', 'test', short(id))).toMatch(/test +delivered/);
  const changed = await json('webhooks', 'update', 'team', '--no-enabled', '--agent', '');
  expect(changed).toMatchObject({ enabled: false, agent_filter: null });
  await printed('delete', 'webhook', 'team', '--yes');
  expect((await longhaul.http('GET', `/api/v1/webhooks/${id}`)).status).toBe(404);
});

test('a trigger is named by its slug or a start of its id, and its URL can be reissued', async () => {
  const made = await json(
    'triggers',
    'create',
    'true',
    '--agent',
    'shell',
    '--slug',
    'ci',
    '--reusable',
    '--pass-body',
  );
  expect(made).toMatchObject({ reusable: true, pass_body: true });
  const reissued = await json('triggers', 'reissue', 'ci');
  expect(reissued).toMatchObject({ trigger_id: made.trigger_id, fire_url: expect.not.stringContaining(made.fire_url) });
  await fetch(reissued.fire_url, { method: 'POST' });
  expect(await printed('triggers', '--runs-of', short(made.trigger_id))).toMatch(/^ID .*\n\S+ +run .*\n$/);
});

test('a mistake is told in the words of the command line', async () => {
  const mistakes = {
    'run true --push-branch fix': '--repo is required',
    'run true --timeout 999h --env 1A=b': /--timeout: must be at most 2592000s\n  --env 1A: a variable's name/,
    'triggers create true --agent shell --in 5m --reusable': '--reusable: cannot be given with --in',
    'triggers shw': "unknown command 'shw'. It must be one of list, create, show",
  };
  const refusals = Object.entries(mistakes).map(async ([words, told]) =>
    expect(await cli(...words.split(' '))).toMatchObject({ code: 1, stderr: expect.stringMatching(told) }),
  );
  await Promise.all(refusals);
});

test("get shows a service's health", async () => {
  await longhaul.put('services', 'down', { health_check: { tcp: `127.0.0.1:${await freePort()}` } });
  expect(await printed('get', 'services')).toMatch(/^down +1 +unhealthy /m);
});

test("bash completes commands, flags, choices and the server's names", async () => {
  const id = await longhaul.submit('true');
  const lines = [
    'trig',
    'webhooks del',
    'run --input',
    'get se',
    'run --agent = she',
    'get agents she',
    `logs -f ${short(id)}`,
  ];
  const script = `
    longhaul() { ${LONGHAUL} "$@"; }
    eval "$(longhaul completion bash)"
    for line; do
      read -ra COMP_WORDS <<<"longhaul $line"
      COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
      _longhaul
      echo "\${COMPREPLY[*]}"
    done`;
  const { stdout } = await runProgram('bash', ['-c', script, 'bash', ...lines], { env: cleanEnv(env) });
  expect(stdout.split('\n')).toEqual([
    'triggers',
    'deliveries',
    '--input-timeout',
    'service secret service_type',
    'shell',
    'shell',
    id,
    '',
  ]);
});
