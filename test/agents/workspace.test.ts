import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createGate } from '../support/agents.js';
import { eventually } from '../support/eventually.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { createRepository, git, startGitServer } from './git-server.js';

const TOKEN = 'token-for-the-repository';
let longhaul;
let server;
beforeAll(async () => {
  [longhaul, server] = await Promise.all([
    startOnSharedTemporal({
      LONGHAUL_MAX_CONCURRENT: '20',
      LONGHAUL_CHECKPOINT_SECONDS: '1',
      LONGHAUL_STOP_GRACE_SECONDS: '10',
    }),
    startGitServer({ token: TOKEN }),
  ]);
  await longhaul.put('secrets', 'repo-token', { value: TOKEN });
});
afterAll(async () => {
  await longhaul?.stop();
  await server?.stop();
});

const WORK = `echo more >> README.md; git commit -qam "Say more"; printf '\\000\\001\\377' > 'bïn ary'; git mv README.md MOVED.md`;
const remote = (fields = {}) => ({ workspace: { repo: server.url, token_secret: 'repo-token', ...fields } });
const local = (name) => createRepository(join(longhaul.dataDir, name));
const patchOf = async (id) => (await longhaul.http('GET', `/api/v1/tasks/${id}/patch`)).text;
const worktrees = (repo) => git(repo, ['worktree', 'list']).split('\n').length - 1;

function expectWork(folder) {
  expect(readdirSync(folder).sort()).toEqual(['.git', 'MOVED.md', 'bïn ary']);
  expect(readFileSync(join(folder, 'MOVED.md'), 'utf8')).toBe('hello\nmore\n');
  expect([...readFileSync(join(folder, 'bïn ary'))]).toEqual([0, 1, 255]);
}

describe.concurrent('a repository at a URL', () => {
  test('is cloned with a token that the agent does not get; its work is a patch, and is pushed, also after a resume', async () => {
    const record = await longhaul.run(
      `${WORK}; git branch --show-current; { env; cat .git/config; } | grep -c for-the-repo; true`,
      remote({ push_branch: 'work/one' }),
    );
    expect(record).toMatchObject({ status: 'completed', result_text: 'trunk\n0\n' });
    expectWork(server.patched(await patchOf(record.task_id)));
    expect(git(server.path, ['ls-tree', '--name-only', '-z', 'work/one'])).toBe('MOVED.md\0bïn ary\0');
    expect((await longhaul.client.events(record.task_id)).find(({ type }) => type === 'commit').subject).toBe(
      'Say more',
    );

    const next = await longhaul.cli(['resume', record.task_id, 'touch later']);
    expect(next.code, next.stderr).toBe(0);
    expect(git(server.path, ['rev-list', '--count', 'work/one'])).toBe('4');
  });

  test('that cannot be had fails the task, in the words of git', async () => {
    await longhaul.put('secrets', 'stale-token', { value: 'stale-token-value' });
    const cases = [
      [{ token_secret: undefined }, /terminal prompts disabled/],
      [{ token_secret: 'stale-token' }, /Authentication failed/],
      [{ branch: 'gone' }, /branch gone not found/],
      [{ repo: join(longhaul.dataDir, 'gone') }, /no such folder/],
    ];
    for (const [fields, words] of cases)
      expect(await longhaul.run('true', remote(fields))).toMatchObject({
        reason: 'workspace_failed',
        attempt: 1,
        error: expect.stringMatching(words),
      });
  });

  test('keeps its patch when the push is refused, and when the task is cancelled', async () => {
    const refused = await longhaul.run(WORK, remote({ push_branch: 'trunk' }));
    expect(refused).toMatchObject({
      reason: 'workspace_failed',
      error: expect.stringContaining("push to 'trunk' failed"),
    });
    expectWork(server.patched(await patchOf(refused.task_id)));

    const id = await longhaul.submit(`${WORK}; echo worked; sleep 600`, remote());
    await longhaul.untilLog(id, /worked/);
    await longhaul.client.cancel(id);
    expect((await longhaul.client.wait(id)).status).toBe('cancelled');
    expectWork(server.patched(await patchOf(id)));
  });
});

describe.concurrent('a local repository', () => {
  test('gets a worktree that is removed, while its commits stay on a branch', async () => {
    const repo = local('removed');
    const [idle, busy] = await Promise.all(
      ['true', WORK].map((script) => longhaul.run(script, { workspace: { repo } })),
    );
    expect([idle.status, await patchOf(idle.task_id), worktrees(repo), git(repo, ['status', '--short'])]).toEqual([
      'completed',
      '',
      0,
      '',
    ]);
    expect(git(repo, ['branch', '--format=%(refname:short) %(subject)'])).toBe(
      `longhaul/${busy.task_id}-1 Say more\ntrunk First`,
    );
    git(repo, ['apply'], (await longhaul.cli(['patch', busy.task_id])).stdout);
    expectWork(repo);
  });

  test('has the files of repositories that the agent made inside it in its patch', async () => {
    const repo = local('nested');
    const script =
      'for name in empty full; do git init -q $name; echo 1 > $name/a; echo 2 > $name/b; done; git -C full add .; git -C full commit -qm In; git add full';
    git(repo, ['apply', '--index'], await patchOf((await longhaul.run(script, { workspace: { repo } })).task_id));
    expect(git(repo, ['ls-files']).split('\n')).toEqual(['README.md', 'empty/a', 'empty/b', 'full/a', 'full/b']);
  });

  test('keeps the worktree when asked', async () => {
    const { task_id } = await longhaul.run(WORK, { workspace: { repo: local('kept'), keep: true } });
    expectWork(/worktree is kept at (.*)\.$/m.exec(await longhaul.client.logs(task_id))[1]);
  });

  test("is worked on in place, and the patch leaves out the user's own changes", async () => {
    const repo = local('in-place');
    writeFileSync(join(repo, 'mine.txt'), 'mine\n');
    const { task_id, session_id } = await longhaul.run('echo yours > yours.txt', {
      workspace: { repo, worktree: false, push_branch: 'out' },
    });
    expect(git(repo, ['status', '--short'])).toBe('?? mine.txt\n?? yours.txt');
    expect((await patchOf(task_id)).match(/^\+\+\+ .*/gm)).toEqual(['+++ b/yours.txt']);
    expect((await longhaul.run({ session_id, instructions: 'echo again > yours.txt' })).status).toBe('completed');
    expect(git(repo, ['show', 'out:yours.txt'])).toBe('again');
  });
});

describe.concurrent('a session', () => {
  test('runs its tasks one at a time and in order, each with the files and settings of those before', async () => {
    const gate = createGate(longhaul);
    const first = await longhaul.submit(
      `${gate.wait}; mkdir -p deep; ln -s /bin/cat show; echo "1$MARK" > deep/@list`,
      {
        env: { MARK: '!' },
      },
    );
    const { session_id } = await longhaul.client.get(first);
    const add = (word, fields = {}) =>
      longhaul.submit({ session_id, instructions: `echo "${word}$MARK" >> deep/@list; ./show deep/@list`, ...fields });
    const [dropped, second, third] = [
      await add('never'),
      await add('2', { priority: 5 }),
      await add('3', { priority: 1 }),
    ];
    expect(
      (await longhaul.until(second, { status: 'queued', message: expect.stringContaining("session's earlier tasks") }))
        .attempt,
    ).toBe(0);
    await longhaul.client.cancel(dropped);
    await longhaul.client.wait(dropped);
    gate.open();
    expect(await longhaul.client.wait(third)).toMatchObject({ agent: 'shell', result_text: '1!\n2!\n3!\n' });
    expect((await longhaul.client.list({ session_id })).tasks).toHaveLength(4);
  });

  test('is saved while its agent works, so that an attempt which is killed outright is carried on', async () => {
    const script = `if [ -e draft ]; then git status --short; exit; fi
      echo draft > draft; finish --incomplete-task --message Half draft; echo "runner=$PPID."; sleep 600`;
    const id = await longhaul.submit(script, { ...remote(), output_policy: 'at_least_one' });
    const [, runner] = await longhaul.untilLog(id, /runner=(\d+)\./);
    await eventually(async () => expect(await patchOf(id)).toContain('+draft'));
    process.kill(Number(runner), 'SIGKILL');
    expect(await longhaul.client.wait(id)).toMatchObject({
      status: 'completed',
      attempt: 2,
      result_text: '?? draft\n',
      result_metadata: { complete: false, message: 'Half' },
    });
  });

  test('that cannot be restored, or is continued as something else, is a clear error', async () => {
    const { session_id, task_id } = await longhaul.run('touch kept');
    const issuesOf = async (fields) =>
      (await longhaul.http('POST', '/api/v1/tasks', { session_id, instructions: 'true', ...fields })).body
        .validation_errors;
    expect(await issuesOf({ agent: 'claude' })).toEqual([
      expect.stringContaining("agent: must be of the type 'shell'"),
    ]);
    expect(await issuesOf(remote())).toEqual([expect.stringContaining("workspace.repo: must be the session's own")]);

    const stored = join(longhaul.dataDir, 'objects/sessions', session_id);
    const failure = { reason: 'workspace_failed', error: expect.stringMatching(/^The session cannot be restored/) };
    writeFileSync(join(stored, readdirSync(stored)[0], 'content'), 'not an archive');
    expect(await longhaul.run({ session_id, instructions: 'true' })).toMatchObject(failure);
    rmSync(stored, { recursive: true });
    expect(await longhaul.run({ session_id, instructions: 'true' })).toMatchObject(failure);

    const again = await longhaul.client.wait(
      (await longhaul.http('POST', `/api/v1/tasks/${task_id}/rerun`)).body.task_id,
    );
    expect([again.status, again.name, again.session_id === session_id, existsSync(stored)]).toEqual([
      'completed',
      'touch kept',
      false,
      false,
    ]);
  });
});
