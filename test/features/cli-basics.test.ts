import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createRepository, git } from '../agents/git-server.js';
import { eventually } from '../support/eventually.js';
import { runCli, startCli } from '../support/longhaul-process.js';
import { freePort } from '../support/ports.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';

let longhaul;
beforeAll(async () => {
  longhaul = await startOnSharedTemporal();
});
afterAll(() => longhaul?.stop());

const cli = (...args) => longhaul.cli(args);
const json = async (...args) => JSON.parse((await cli(...args, '--json')).stdout);
const start = (...args) => startCli(args, { LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: longhaul.apiKey });

function file(content) {
  const path = join(longhaul.dataDir, randomUUID());
  writeFileSync(path, content);
  return path;
}

async function expectCliError(running, words) {
  const { code, stdout, stderr } = await running;
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(words);
  expect(stderr).not.toMatch(/^\s+at /m);
}

describe('run', () => {
  test('prints the log on standard output and the steps on standard error', async () => {
    const { code, stdout, stderr } = await cli('run', 'echo steps', '--agent', 'shell');
    expect({ code, stdout }).toEqual({ code: 0, stdout: 'steps\n' });
    expect(stderr).toMatch(/^Task \S+: echo steps\n.*brief stored\n· agent launched\n· running\n✓ completed after/);
  });

  test('exits 1 for a task that fails, with and without --json', async () => {
    const [plain, asJson] = await Promise.all([cli('run', 'exit 3'), cli('run', 'echo no; exit 4', '--json')]);
    expect(plain).toMatchObject({ code: 1, stderr: expect.stringContaining('✗ failed (agent_failed)') });
    expect(asJson).toMatchObject({ code: 1, stderr: '' });
    expect(JSON.parse(asJson.stdout)).toMatchObject({ status: 'failed', exit_code: 4 });
  });

  test('shows the existing task for a duplicate request, unless --force is given', async () => {
    const first = await json('run', 'echo twice');
    expect(first).toMatchObject({ status: 'completed', result_text: 'twice\n', deduplicated: false });
    expect(await json('run', 'echo twice')).toEqual({ ...first, deduplicated: true });
    expect(await cli('run', 'echo twice')).toMatchObject({
      stdout: 'twice\n',
      stderr: expect.stringMatching(/--force/),
    });
    expect((await json('run', 'echo twice', '--force')).task_id).not.toBe(first.task_id);
  });

  test("takes '-' for standard input, and lets arguments override the file", async () => {
    const task = file('agent: nobody\nname: From a file\ninstructions: exit 1\n');
    const { stdout } = await longhaul.cli(['run', '-', '-f', task, '--agent', 'shell', '--json'], 'echo piped\r\n');
    expect(JSON.parse(stdout)).toMatchObject({ name: 'From a file', result_text: 'piped\n' });
  });

  test('sets up, verifies and pushes, and the commands show those results and the warnings', async () => {
    const repo = createRepository(join(longhaul.dataDir, 'repo'));
    const aside = 'git checkout -qb aside && echo a > a && git add a && git commit -qm Aside && git checkout -q -';
    const flags = ['--repo', `file://${repo}`, '--setup', 'true', '--verify', 'cat b', '--push-branch', 'fix'];
    const { code, stderr } = await cli('run', `${aside} && echo b > b`, ...flags);
    const [base, pushed] = ['trunk', 'fix'].map((branch) => git(repo, ['rev-parse', branch]));
    expect(code, stderr).toBe(0);
    expect(stderr).toMatch(/^! completed with 1 warning after .*\n! .*aside/m);
    expect(stderr).toContain(`from ${base.slice(0, 7)}; changes: 1 file, +1 -0\n· pushed ${pushed} to fix\n`);

    const id = /^Task (\S+):/.exec(stderr)[1];
    const [status, tasks] = await Promise.all([cli('status', id), cli('tasks')]);
    expect(tasks.stdout).toMatch(new RegExp(`^${id} +completed with 1 warning `, 'm'));
    for (const row of ['Warning +.*aside.*', `Base +${base}`, `Pushed +${pushed} to fix`, '✓ Set-up passed .* s: true'])
      expect(status.stdout).toMatch(new RegExp(`^${row}$`, 'm'));

    const failed = await json('resume', id, 'true', '--verify', 'echo 2 tests fail; exit 7', '--push-branch', 'other');
    expect(failed).toMatchObject({ reason: 'verification_failed', workspace: { pushed_branch: 'other' } });
    expect((await cli('status', failed.task_id)).stdout).toMatch(
      /^✗ Verification 1 of 1 failed with exit code 7 .*\n {4}2 tests fail$/m,
    );
  });

  test('Ctrl-C cancels the task', async () => {
    const { child, output, ended } = start('run', 'echo waiting; sleep 600');
    await eventually(() => expect(output.stdout).toBe('waiting\n'));
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 1, stderr: expect.stringContaining('✗ cancelled (user_cancelled)') });
  });

  test('Ctrl-C does not cancel a duplicate task that someone else started', async () => {
    const id = await longhaul.submit('echo shared; sleep 600');
    const { child, output, ended } = start('run', 'echo shared; sleep 600');
    await eventually(() => expect(output.stdout).toBe('shared\n'));
    await longhaul.until(id, { status: 'running' });
    child.kill('SIGINT');
    expect((await ended).code).toBe(130);
    expect(await json('cancel', id)).toMatchObject({ task_id: id, status: 'running' });
  });
});

test('a detached task can be followed, shown and cancelled', async () => {
  const id = (await cli('run', 'echo héllo; sleep 600', '--detach')).stdout.trim();
  const followers = [start('logs', id, '-f'), start('logs', id, '-f', '--json')];
  for (const { output } of followers) await eventually(() => expect(output.stdout).toContain('héllo'));
  await longhaul.until(id, { status: 'running' });
  expect((await cli('status', id)).stdout).toMatch(/^Status +running$/m);
  expect((await json('tasks', '--status', 'active')).tasks.map((task) => task.task_id)).toContain(id);

  expect(await cli('cancel', id)).toEqual({ code: 0, stdout: `Cancelling ${id}.\n`, stderr: '' });
  const [plain, lines] = await Promise.all(followers.map(({ ended }) => ended));
  const log = await longhaul.client.logs(id);
  expect(plain).toMatchObject({ code: 0, stdout: log });
  expect(lines.stdout.replace(/.*\n/g, (line) => JSON.parse(line).log)).toBe(log);
  expect((await cli('logs', id, '--attempt', '1')).stdout).toBe(log);
  expect(await json('logs', id)).toEqual({ task_id: id, log });

  const record = await longhaul.client.wait(id);
  expect(record.status).toBe('cancelled');
  expect(await json('status', id)).toEqual(record);
  await expectCliError(cli('cancel', id), /cancelled/);
});

test('tasks lists a page at a time, and a task name cannot inject terminal escapes', async () => {
  const older = await json('run', 'true # older', '--detach');
  const newer = await longhaul.submit('true', { name: 'red \u001b[31m' });
  const { stdout } = await cli('tasks', '--agent', 'shell', '--limit', '1');
  expect(stdout).toMatch(new RegExp(`^ID +STATUS +AGENT +CREATED +NAME\\n${newer} `));
  expect(stdout).not.toContain('\u001b');
  const next = await json('tasks', '--limit', '1', '--cursor', stdout.match(/--cursor (\S+)/)[1]);
  expect(next.tasks).toMatchObject([{ task_id: older.task_id }]);
  expect((await cli('tasks', '--agent', 'nobody')).stdout).toMatch(/^No tasks match/);
});

test('apply stores every document of a file, or none', async () => {
  const skill = 'skills:\n  terse: {instructions: Be terse.}\n';
  await expectCliError(
    cli('apply', '-f', file(`${skill}---\nconfigs:\n  a: {contnet: x}\n`)),
    /did you mean 'content'/,
  );
  const good = file(`${skill}---\nagents:\n  mine: {type: shell}\nservices:\n  cache: {env: {A: b}}\n`);
  const { stdout } = await cli('apply', '-f', good);
  for (const entry of ['skills/terse', 'agents/mine', 'services/cache'])
    expect(stdout).toMatch(new RegExp(`^${entry} +created +version 1$`, 'm'));
  expect((await json('apply', '-f', good)).changes.map(({ outcome }) => outcome)).toEqual(Array(3).fill('unchanged'));
});

test("apply reads a skill's folder relative to the file, and request prints what a task got", async () => {
  mkdirSync(join(longhaul.dataDir, 'review'));
  writeFileSync(join(longhaul.dataDir, 'review/SKILL.md'), '---\ndescription: Reviews\n---\nRead notes.md.');
  writeFileSync(join(longhaul.dataDir, 'review/notes.md'), 'Tests first.');
  await cli('apply', '-f', file('skills: { review: { folder: ./review } }'));
  expect((await longhaul.http('GET', '/api/v1/skills/review')).body).toMatchObject({
    description: 'Reviews',
    files: { 'notes.md': 'Tests first.' },
  });
  const id = await longhaul.submit('true', { skills: ['review'] });
  const [plain, asJson] = await Promise.all([cli('request', id), json('request', id)]);
  expect(plain.stdout).toContain('skill_versions:\n  review: 1\n');
  expect(asJson).toEqual(await longhaul.client.request(id));
});

test('doctor names what is wrong', async () => {
  expect(await cli('doctor')).toMatchObject({ code: 0, stdout: expect.stringMatching(/✓ +temporal +ok/) });
  expect(await json('doctor')).toMatchObject({ ok: true, checks: { worker: { ok: true } } });
  const wrongKey = await runCli(['doctor'], { LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: 'wrong' });
  expect(wrongKey).toMatchObject({ code: 1, stdout: expect.stringMatching(/✗ +api_key .*set LONGHAUL_API_KEY/) });
  const down = await runCli(['doctor', '--json'], { LONGHAUL_URL: `http://127.0.0.1:${await freePort()}` });
  expect(down.code).toBe(1);
  expect(JSON.parse(down.stdout).checks.api.error).toContain('start it with `longhaul dev`');
});

describe('file encodings and formats', () => {
  const request = { agent: 'shell', name: 'Grüße', instructions: 'echo ü\necho two\n' };
  const yaml = 'agent: shell\nname: Grüße\ninstructions: |\n  echo ü\n  echo two\n';
  const windows = (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`;
  test.each([
    ['YAML with a byte-order mark and CRLF', windows(yaml)],
    ['YAML in UTF-16LE', Buffer.from(windows(yaml), 'utf16le')],
    ['JSON with tabs in UTF-16BE', Buffer.from(windows(JSON.stringify(request, null, '\t')), 'utf16le').swap16()],
  ])('%s', async (_, content) => {
    expect(await json('run', '-f', file(content))).toMatchObject({ name: 'Grüße', result_text: 'ü\ntwo\n' });
  });
});

describe('bad input', () => {
  test.each([
    ['malformed YAML', 'agent: shell\n  name: [x\n', /not valid YAML or JSON: .* at line \d/],
    ['malformed JSON', '{"agent": "shell"', /not valid YAML or JSON/],
    ['a Markdown fence', '```yaml\nagent: shell\n```\n', /remove the Markdown fence/],
    ['a // comment', '// mine\n{"agent": "shell"}\n', /starts with '#'/],
    ['a no-break space', 'name:\u00A0x\nagent: shell\n', /no-break spaces/],
    ['a repeated key', 'agent: shell\nagent: claude\n', /unique at line 2/],
    ['a code page', Buffer.from('agent: shell\nname: Grüße\n', 'latin1'), /line 2 is not valid UTF-8/],
    ['nothing', '# to do\n', /it is empty/],
    ['two tasks', 'agent: shell\n---\nagent: shell\n', /must hold one task/],
    ['an unknown field', 'agent: shell\ninstrutions: x\n', /'instrutions'; did you mean 'instructions'/],
    ['a bad quantity', 'agent: shell\ninstructions: x\nresources: {memory: lots}\n', /resources\.memory: must/],
  ])('a task file with %s', (_, content, words) => expectCliError(cli('run', '-f', file(content)), words));

  test.each([
    [['run'], /Give the instructions/],
    [['run', '-f', 'missing.yaml'], /missing\.yaml: there is no such file/],
    [['run', '-', '-f', '-'], /Standard input can hold/],
    [['run', 'echo', 'unquoted'], /put quotes around them/],
    [['run', 'true', '--agent', 'shel'], /'shel'/],
    [['apply', '-f', 'src/lib'], /it is a folder/],
    [['status', 'unknown'], /no task/],
    [['tasks', '--status', 'done'], /status: must be one of/],
    [['dev', '--port', '70000'], /from 1 to 65535/],
    [['taks'], /Did you mean tasks/],
  ])('%j', (args, words) => expectCliError(cli(...args), words));

  test.each([
    [{ LONGHAUL_URL: 'example' }, /LONGHAUL_URL must be a URL/],
    [{ LONGHAUL_PORT: 'eighty' }, /LONGHAUL_PORT must be/],
  ])('the settings %j', (env, words) => expectCliError(runCli(['tasks'], env), words));

  test('a key that no header can hold is refused without being printed', () =>
    expectCliError(
      runCli(['tasks'], { LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: 'two\nlines' }),
      /^longhaul: LONGHAUL_API_KEY must be printable ASCII without spaces\.\n$/,
    ));
});
