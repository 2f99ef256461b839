import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { addProject, expectTwoRounds, README_SCRIPT, README_YAML } from './readme-task.js';
import { useRepositories } from './repositories.js';
import { startScriptedModel } from './scripted-model.js';
import { AGENTS } from './stack.js';

const stack = useRepositories({ LONGHAUL_CACHE_LIMIT_BYTES: '250000' });
const { run, resume, repository, patchOf } = stack;
const eventsOf = async ({ task_id }, type) =>
  (await stack.longhaul.client.events(task_id)).filter((event) => event.type === type);
const logOf = ({ task_id }) => stack.longhaul.client.logs(task_id);

async function scripted(context, agent, steps) {
  const model = await startScriptedModel(steps);
  context.onTestFinished(() => model.stop());
  return { model, fields: { ...model.fieldsFor(agent), auto_accept: true } };
}

const CHECK =
  'printf "a.txt has: \\033[31m%s\\033[0m\\n" $(cat a.txt) >&2\ngrep -q right a.txt\necho unreached on failure';

describe.concurrent('verify', () => {
  test("works as in the README's task, from the command line", async (context) => {
    const { longhaul } = stack;
    const { path, top } = repository();
    addProject(path);
    const { fields } = await scripted(context, 'claude', README_SCRIPT);
    writeFileSync(join(top, 'task.yaml'), `${README_YAML}env: ${JSON.stringify(fields.env)}\n`);
    const { stdout } = await longhaul.cli(['run', '-f', join(top, 'task.yaml'), '--repo', path, '--json']);
    await expectTwoRounds(longhaul.client, JSON.parse(stdout), path);
  });

  test.for(AGENTS)(
    'reports a failure to %s in the same conversation, and pushes once after the round that passes',
    async (agent, context) => {
      const repo = repository();
      const steps = [
        { shell: 'echo wrong > a.txt' },
        { text: 'First answer.' },
        { shell: 'echo right > a.txt' },
        { text: 'Second answer.' },
      ];
      const { model, fields } = await scripted(context, agent, steps);
      const workspace = { repo: repo.url, push_branch: 'out', push_on: 'completed' };
      const record = await run('Put it right.', {
        ...fields,
        workspace,
        setup: 'touch ~/ready',
        verify: { command: `test -e ~/ready\n${CHECK}` },
      });

      expect([record.result_text, record.warnings]).toEqual(['Second answer.', []]);
      expect(model.requests[2].body).toMatch(
        /Put it right\..*First answer\..*check failed with exit code 1.*a\.txt has: wrong/s,
      );
      expect(await eventsOf(record, 'verify')).toMatchObject([
        { round: 1, max_rounds: 3, passed: false, exit_code: 1, output: 'a.txt has: wrong\n' },
        { round: 2, max_rounds: 3, passed: true, exit_code: 0 },
      ]);
      const { phases } = await stack.longhaul.client.timings(record.task_id);
      expect(phases.map(({ phase }) => phase).join(' ')).toMatch(
        /setup agent verify agent verify (agent )?upload push/,
      );
      expect(await logOf(record)).toMatch(
        /Set-up passed.*a\.txt has: .*wrong.*round 1 of 3, failed.*round 2 of 3, passed.*Pushed/s,
      );
      expect(repo.sh('git fetch -q; git rev-list --count trunk..origin/out; git show origin/out:a.txt')).toBe(
        '1\nright',
      );
    },
  );

  test('runs max_rounds times, and then fails the task with its work kept and not pushed', async (context) => {
    const repo = repository();
    const { model, fields } = await scripted(context, 'claude', [
      { shell: 'echo wrong > a.txt' },
      { text: 'All tests pass.' },
    ]);
    const workspace = { repo: repo.url, push_branch: 'out', push_on: 'completed' };
    const record = await run(
      'Put it right.',
      { ...fields, workspace, verify: { command: CHECK, max_rounds: 2 } },
      'verification_failed',
    );
    expect(record).toMatchObject({
      status: 'failed',
      attempt: 1,
      error: expect.stringMatching(/round 2.*a\.txt has: wrong$/),
    });
    expect([(await eventsOf(record, 'verify')).length, model.requests.length]).toEqual([2, 3]);
    expect([String(await patchOf(record)).includes('+wrong'), repo.sh('git ls-remote origin out')]).toEqual([true, '']);
  });

  test('does not count as a stall, and does not pass when it is cancelled or times out', async (context) => {
    const { fields } = await scripted(context, 'claude', [{ text: 'Done.' }]);
    const { longhaul } = stack;
    const ids = await Promise.all([
      longhaul.submit({ ...fields, instructions: 'Go.', verify: { command: 'echo checking now; sleep 600' } }),
      longhaul.submit('true', { verify: { command: 'echo checking now; sleep 600' } }),
    ]);
    for (const id of ids) {
      await longhaul.untilLog(id, /^checking now/m);
      await longhaul.client.cancel(id);
      expect([(await longhaul.client.wait(id)).status, await eventsOf({ task_id: id }, 'verify')]).toEqual([
        'cancelled',
        [],
      ]);
    }
    await run('true', { timeout_seconds: 3, verify: { command: 'trap "exit 0" TERM; sleep 600 & wait' } }, 'timeout');
    await run('true', { stall_timeout_seconds: 5, verify: { command: 'sleep 6' } });
  });

  test('runs once after a script that succeeded, and never after one that failed', async () => {
    const verify = { command: 'test -e made', max_rounds: 3 };
    const [passed, failed, skipped] = await Promise.all([
      run('touch made; echo answer', { verify }),
      run('echo answer', { verify }, 'verification_failed'),
      run('exit 2', { verify }, 'agent_failed'),
    ]);
    expect([passed.result_text, failed.result_text]).toEqual(['answer\n', 'answer\n']);
    expect(
      await Promise.all([passed, failed, skipped].map(async (record) => (await eventsOf(record, 'verify')).length)),
    ).toEqual([1, 1, 0]);
  });

  test('masks secrets, and ignores a command that the agent puts on its own PATH', async () => {
    await stack.longhaul.put('secrets', 'check-token', { value: 'value-of-the-check-token' });
    const script = 'printf "#!/bin/sh" > ~/.longhaul/bin/cmp; chmod +x ~/.longhaul/bin/cmp';
    const fields = { secrets: ['check-token'], verify: { command: 'echo $CHECK_TOKEN; cmp /bin/sh /dev/null' } };
    const record = await run(script, fields, 'verification_failed');
    const shown = JSON.stringify([record, await logOf(record), await eventsOf(record, 'verify')]);
    expect([shown.includes('value-of-the'), record.error]).toEqual([false, expect.stringContaining('****')]);
  });
});

describe.concurrent('setup', () => {
  test('that fails ends the task before the model is asked, or anything is pushed', async (context) => {
    const repo = repository();
    const { model, fields } = await scripted(context, 'claude', [{ text: 'Done.' }]);
    const request = {
      ...fields,
      workspace: { repo: repo.url, push_branch: 'out' },
      setup: 'echo no lock file >&2; (exit 7); true',
    };
    const record = await run('Go.', request, 'setup_failed');
    expect(record).toMatchObject({
      status: 'failed',
      attempt: 1,
      error: expect.stringMatching(/code 7.*no lock file/),
    });
    expect([model.requests, record.tokens_used, repo.sh('git ls-remote origin out')]).toEqual([[], null, '']);
  });

  test("runs again on a resume, which restores the agent's files but not the set-up's", async () => {
    const repo = repository('echo generated > .gitignore; git add .; git commit -qm Ignore');
    const setup = 'mkdir generated ~/tools; touch generated/a ~/.toolrc; git clone -q . ~/clone';
    const first = await run('ls generated; git -C ~/clone status -s; echo work > ~/notes', {
      workspace: { repo: repo.url },
      setup,
    });
    expect([first.result_text, first.warnings]).toEqual(['a\n', []]);
    expect((await resume(first, 'cat ~/notes')).result_text).toBe('work\n');
  });

  test('rejects invalid setup, cache and verify fields, and names the cause', async () => {
    const cases = [
      [{ cache: { paths: ['~/.npm'] } }, /^cache: needs 'setup'/],
      [{ setup: ' ' }, /^setup: must not be empty/],
      [{ verify: 'npm test' }, /^verify: must be an object/],
      [{ verify: { command: 'true', max_rounds: 0 } }, /^verify\.max_rounds: /],
      [{ command: ['true'], verify: { command: 'true' } }, /^verify: needs a built-in agent/],
      ...['/etc', '../x', '~', '~/', '.', '$HOME/.npm', '~/.longhaul', '.git/lfs', '**/node_modules'].map((path) => [
        { setup: 'true', cache: { paths: [path] } },
        /^cache\.paths\.0: /,
      ]),
    ];
    for (const [fields, issue] of cases) {
      const request = Object.assign({ agent: 'shell', instructions: 'true' }, fields);
      const { body } = await stack.longhaul.http('POST', '/api/v1/tasks', request);
      expect(body.validation_errors, JSON.stringify(fields)).toEqual([expect.stringMatching(issue)]);
    }
  });
});

// These tests share one cache size limit, so they cannot run concurrently.
describe('cache', () => {
  /** Runs a task whose set-up downloads a package unless it is cached, and prints which of the two it did. */
  const install = (repo, { kilobytes = 1, script = 'cat ~/.store/how', keyFiles = ['**/lock'] } = {}) =>
    run(script, {
      workspace: { repo: repo.url },
      cache: { paths: ['~/.store', 'deps'], key_files: keyFiles },
      setup: `if [ -x deps/tool ]; then echo cached > ~/.store/how; exit; fi
        mkdir ~/.store deps; head -c ${kilobytes}000 /dev/urandom > ~/.store/package; ln ~/.store/package deps/tool; chmod +x deps/tool
        echo downloaded > ~/.store/how`,
    });
  const how = async (...given) => (await install(...given)).result_text.trim();
  const LOCK = 'mkdir -p app; echo more >> app/lock; git add .; git commit -qm Lock';

  test("is reused for the same key files, without the agent's changes, and stays out of the patch", async () => {
    const repo = repository(LOCK);
    const first = await install(repo, { script: 'cat ~/.store/how; rm deps/tool; touch deps/poison' });
    expect([first.result_text, first.warnings, (await patchOf(first)).length]).toEqual(['downloaded\n', [], 0]);
    repo.sh('echo other > a.txt; git commit -qam Other; git push -q');
    expect(await how(repo, { script: 'cat ~/.store/how; ls deps' })).toBe('cached\ntool');
    repo.sh(`${LOCK}; git push -q`);
    expect(await how(repo)).toBe('downloaded');
  });

  test('is not saved by a resume, whose set-up the agent may have changed', async () => {
    const repo = repository(LOCK);
    await resume(await install(repo, { script: 'echo changed > app/lock' }), 'true');
    repo.sh('echo changed > app/lock; git commit -qam Changed; git push -q');
    expect(await how(repo)).toBe('downloaded');
  });

  test('evicts the least recently used entry, and never exceeds its size limit', async () => {
    const [a, b, c] = [1, 2, 3].map(() => repository(LOCK));
    const large = { kilobytes: 100 };
    const steps = [];
    for (const repo of [a, b, a, c, a, b]) steps.push(await how(repo, large));
    expect(steps).toEqual(['downloaded', 'downloaded', 'cached', 'downloaded', 'cached', 'downloaded']);
    expect(readdirSync(join(stack.longhaul.dataDir, 'objects/caches'))).toHaveLength(2);
    expect((await install(c, { kilobytes: 300 })).warnings).toEqual([
      expect.stringContaining('LONGHAUL_CACHE_LIMIT_BYTES'),
    ]);
  });

  test('is dropped if the set-up fails with it, and the set-up runs again', async () => {
    const fields = {
      cache: { paths: ['env'] },
      setup: 'mkdir -p env; [ -e env/home ] || echo $HOME > env/home; [ $(cat env/home) = $HOME ]',
    };
    await run('true', fields);
    expect((await run('true', fields)).warnings).toEqual([
      'The set-up failed with its cache, so it runs again without.',
    ]);
  });

  test('gives a warning, not a failure, if it is damaged or its key file is missing', async () => {
    const repo = repository(LOCK);
    await install(repo, { kilobytes: 50 });
    const stored = join(stack.longhaul.dataDir, 'objects/caches');
    for (const file of readdirSync(stored).map((name) => join(stored, name, 'content')))
      writeFileSync(file, readFileSync(file).subarray(0, 30_000));
    const damaged = await install(repo, { kilobytes: 50 });
    expect([damaged.result_text, damaged.warnings]).toEqual([
      'downloaded\n',
      [expect.stringContaining('cannot be restored')],
    ]);
    expect(await how(repo, { kilobytes: 50 })).toBe('cached');
    expect((await install(repo, { keyFiles: ['package-lock.json'] })).warnings).toEqual([
      "The cache is not used: no file matches 'package-lock.json' in cache.key_files",
    ]);
  });
});
