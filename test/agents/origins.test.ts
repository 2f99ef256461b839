// Cloning and pushing a task's repository: refs, LFS, SSH, sub-folders, and concurrent pushes by other people.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { useRepositories } from './repositories.js';
import { startSshServer } from './ssh-server.js';

const stack = useRepositories();
const { run, resume, repository, patchOf } = stack;
const submit = (workspace) =>
  stack.longhaul.http('POST', '/api/v1/tasks', { agent: 'shell', instructions: 'true', workspace });

describe.concurrent('workspace.branch', () => {
  test.for(['url', 'path'])('takes every spelling of a branch, a tag, a ref and a commit, for a %s', async (by) => {
    const at = (subject) => `git commit -q --allow-empty -m ${subject}`;
    const repo = repository(
      `git checkout -q --detach; ${at('branch')}; git branch old; ${at('tag')}; git tag -am Old old; git tag v1
       ${at('pull')}; git update-ref refs/pull/7/head HEAD; git push -q origin refs/pull/7/head; git checkout -q trunk`,
    );
    const [pull, tag] = repo.sh('git rev-parse refs/pull/7/head v1').split('\n');
    const meanings = {
      branch: ['old', 'heads/old', 'refs/heads/old', 'origin/old', 'remotes/origin/old', 'refs/remotes/origin/old'],
      tag: ['v1', 'tags/old', 'refs/tags/old', tag.slice(0, 9), tag.toUpperCase()],
      pull: ['refs/pull/7/head', 'pull/7/head', pull],
      First: ['HEAD'],
    };
    const started = async (branch) => [
      branch,
      (await run('git log -1 --format=%s', { workspace: { repo: repo[by], branch } })).result_text,
    ];
    const expected = Object.entries(meanings).flatMap(([subject, names]) =>
      names.map((name) => [name, `${subject}\n`]),
    );
    expect(await Promise.all(expected.map(([name]) => started(name)))).toEqual(expected);
    const missing = await run('true', { workspace: { repo: repo[by], branch: 'refs/heads/v1' } }, 'workspace_failed');
    expect(missing.error).toContain('branch refs/heads/v1 not found');
  });

  test('that was deleted after its merge does not end the session', async () => {
    const repo = repository('git branch topic');
    const first = await run('echo work > new.txt; git add .; git commit -qm Work', {
      workspace: { repo: repo.url, branch: 'topic' },
    });
    repo.sh('git push -q origin :topic');
    expect(String(await patchOf(await resume(first, 'touch ~/changed')))).toContain('+work');
    expect((await resume(first, 'git branch --show-current; cat new.txt')).result_text).toBe('topic\nwork\n');
  });
});

describe.concurrent('workspace.push_branch', () => {
  test.for(['out', 'heads/out', 'refs/heads/out'])(
    '%s is that branch, and the record and the log tell of the push',
    async (push_branch) => {
      const repo = repository();
      const record = await run("printf 'two\\nthree\\n' > a.txt; printf '\\0' > binary", {
        workspace: { repo: repo.url, push_branch },
      });
      const [base, pushed] = repo.sh('git -C ../bare.git rev-parse trunk out').split('\n');
      expect(repo.sh('git -C ../bare.git for-each-ref --format="%(refname)"')).toBe('refs/heads/out\nrefs/heads/trunk');
      expect(record.workspace).toEqual({
        repo: repo.url,
        base_sha: base,
        head_sha: pushed,
        pushed_branch: 'out',
        pushed_sha: pushed,
        files_changed: 2,
        lines_added: 2,
        lines_removed: 1,
      });
      expect(await stack.longhaul.client.logs(record.task_id)).toContain(`Pushed ${pushed.slice(0, 7)} to 'out'.`);
    },
  );

  test('rejects names that would create an unintended branch', async () => {
    const names = [
      'HEAD',
      'refs/heads/HEAD',
      'FETCH_HEAD',
      'origin/out',
      'remotes/origin/out',
      'refs/remotes/origin/out',
      'refs/tags/v1',
    ];
    for (const push_branch of [
      ...names,
      'tags/v1',
      'refs/pull/7/head',
      'refs/heads/refs/heads/x',
      'a'.repeat(40),
      '+out',
      'a:b',
    ]) {
      const { status, body } = await submit({ repo: '/srv/app', push_branch });
      expect([push_branch, status, body.validation_errors]).toEqual([
        push_branch,
        400,
        [expect.stringMatching(/^workspace\.push_branch: /)],
      ]);
    }
  });

  test("gets a failed task's work by default, but not with push_on: completed", async () => {
    const repo = repository();
    const fail = (fields) =>
      run('echo work > new.txt; exit 3', { workspace: { repo: repo.url, ...fields } }, 'agent_failed');
    const [always, held] = await Promise.all([
      fail({ push_branch: 'always' }),
      fail({ push_branch: 'held', push_on: 'completed' }),
    ]);
    expect(await stack.longhaul.client.logs(always.task_id)).toMatch(/Pushed \w{7} to 'always'/);
    expect(await stack.longhaul.client.logs(held.task_id)).toContain(
      "Nothing is pushed to 'held', because the task did not complete",
    );
    expect([held.workspace.pushed_branch, repo.sh('git ls-remote origin held')]).toEqual([null, '']);
    expect((await resume(held, 'true')).workspace.pushed_branch).toBe('held');
  });

  test("may be an agent's default for the repository that each request names", async () => {
    await stack.longhaul.put('agents', 'careful', {
      type: 'shell',
      workspace: { push_branch: 'out', push_on: 'completed' },
    });
    const workspace = { repo: repository().url };
    expect((await run('true', { agent: 'careful', workspace })).workspace.pushed_branch).toBe('out');
    expect((await run('false', { agent: 'careful', workspace }, 'agent_failed')).workspace.pushed_branch).toBeNull();
    expect((await run('true', { agent: 'careful' })).workspace).toBeNull();
    expect((await submit({ push_on: 'completed' })).body.validation_errors).toEqual([
      "workspace: 'repo' is a required property",
    ]);
  });
});

describe.concurrent('a resume after a person has pushed', () => {
  const begin = async () => {
    const repo = repository();
    const first = await run('echo agent > agent.txt', {
      workspace: { repo: repo.url, push_branch: 'out', push_on: 'completed' },
    });
    repo.sh('git fetch -q; git checkout -q out');
    const subjects = () => repo.sh('git fetch -q; git log --format=%s origin/out').split('\n');
    return { repo, first, subjects };
  };
  const PUSH = 'echo person > a.txt; git commit -qam Person; git push -q';

  test('sees their commits and builds on them', async () => {
    const { repo, first, subjects } = await begin();
    repo.sh(PUSH);
    const next = await resume(first, 'cat a.txt; touch more');
    expect([next.result_text, next.warnings, subjects()[1]]).toEqual(['person\n', [], 'Person']);
  });

  test('merges them with work that was not yet pushed', async () => {
    const { repo, first, subjects } = await begin();
    await resume(first, 'git commit -q --allow-empty -m Unpushed; echo later >> agent.txt; false', {}, 'agent_failed');
    repo.sh(PUSH);
    expect((await resume(first, 'cat a.txt agent.txt')).result_text).toBe('person\nagent\nlater\n');
    expect(subjects()).toEqual(expect.arrayContaining(['Person', 'Unpushed']));
  });

  test('leaves a conflict to the agent, and pushes nothing until it is resolved', async () => {
    const { repo, first, subjects } = await begin();
    await resume(first, 'echo agent > a.txt; false', {}, 'agent_failed');
    repo.sh(PUSH);
    const stuck = await resume(first, 'true', {}, 'workspace_failed');
    expect(await stack.longhaul.client.logs(stuck.task_id)).toContain("conflicts with the session's work in a.txt");
    expect(subjects()[0]).toBe('Person');
    await resume(first, 'echo both > a.txt');
    expect([subjects().includes('Person'), repo.sh('git show origin/out:a.txt')]).toEqual([true, 'both']);
  });

  test('does not bring back what they removed by force', async () => {
    const { repo, first } = await begin();
    await resume(first, 'touch unpushed; false', {}, 'agent_failed');
    repo.sh(`git reset -q --hard HEAD~; ${PUSH} --force`);
    expect((await resume(first, 'ls; cat a.txt')).result_text).toBe('a.txt\nunpushed\nperson\n');
    expect(repo.sh('git pull -q --ff-only; ls')).toBe('a.txt\nunpushed');
  });

  test('never overwrites what they push while the agent works', async () => {
    const { repo, first, subjects } = await begin();
    const meanwhile = `touch more; cd ${repo.path}; ${PUSH}`;
    expect((await resume(first, meanwhile, {}, 'workspace_failed')).error).toContain("the push to 'out' failed");
    expect(subjects()[0]).toBe('Person');
    await resume(first, 'true');
    expect(repo.sh('git pull -q --ff-only; cat a.txt; ls more')).toBe('person\nmore');
  });

  test('follows the branch that the task names, and its patch is for that branch as it is now', async () => {
    const repo = repository('git checkout -qb topic');
    const first = await run('echo agent > agent.txt', { workspace: { repo: repo.url, branch: 'topic' } });
    const tip = repo.sh(`${PUSH}; git rev-parse HEAD`);
    const next = await resume(first, 'cat a.txt; git status -s');
    expect([next.result_text, next.workspace.base_sha]).toEqual(['person\n?? agent.txt\n', tip]);
    expect(repo.sh('git apply; git status -s', await patchOf(next))).toBe('?? agent.txt');
  });

  test('keeps its old base if the agent aborts the merge, so its patch does not revert their work', async () => {
    const repo = repository();
    const first = await run('echo agent > a.txt', { workspace: { repo: repo.url, branch: 'trunk' } });
    repo.sh(`touch theirs; git add .; ${PUSH}`);
    const next = await resume(first, 'git merge --abort');
    expect(next.workspace).toMatchObject({ base_sha: first.workspace.base_sha, files_changed: 1 });
  });

  test('lets the agent resolve a conflict that makes the set-up fail', async () => {
    const { repo, first } = await begin();
    await resume(first, 'echo agent > a.txt; false', {}, 'agent_failed');
    repo.sh(PUSH);
    const next = await resume(first, 'echo both > a.txt', { setup: '! grep "<<<" a.txt' });
    expect([next.warnings, next.workspace.pushed_branch]).toEqual([
      [expect.stringContaining('starts without its set-up')],
      'out',
    ]);
  });

  test('warns about a merge commit that is left behind after their forced push', async () => {
    const { repo, first } = await begin();
    const script =
      'git checkout -qb side; git commit -q --allow-empty -m Side; git checkout -q -; git merge -q --no-ff --no-commit side';
    await resume(
      first,
      `${script}; touch in-merge; git add .; git commit -qm Merge; git branch -qd side; false`,
      {},
      'agent_failed',
    );
    repo.sh(`git reset -q --hard HEAD~; ${PUSH} --force`);
    expect((await resume(first, 'true')).warnings).toEqual([expect.stringContaining("branch 'longhaul/before-")]);
  });

  test("follows the task's branch in a local repository", async () => {
    const repo = repository();
    const first = await run('git commit -q --allow-empty -m Agent', { workspace: { repo: repo.path } });
    await resume(first, 'true');
    repo.sh(`git checkout -q longhaul/${first.task_id}-1; git commit -q --allow-empty -m Person`);
    expect((await resume(first, 'git log --format=%s')).result_text).toBe('Person\nAgent\nFirst\n');
  });
});

describe.concurrent('Git LFS', () => {
  const LFS =
    "git lfs install; git lfs track '*.dat'; echo old > m.dat; echo same > same.dat; git add .; git commit -qm Large";

  test.for(['url', 'path'])('content is in the checkout, the patch, a resume and the push, for a %s', async (by) => {
    const repo = repository(LFS);
    const script = 'cat m.dat; echo between > m.dat; git commit -qam Between; echo new > m.dat; echo added > n.dat';
    const first = await run(script, { workspace: { repo: repo[by] } });
    expect([first.result_text, first.warnings]).toEqual(['old\n', []]);
    const fresh = `git clone -q ${repo.url} ../patched; cd ../patched; git apply; cat *.dat; git status -s`;
    expect(repo.sh(fresh, await patchOf(first))).toBe('new\nadded\nsame\n M m.dat\n?? n.dat');

    expect((await resume(first, 'cat *.dat', { workspace: { push_branch: 'out' } })).result_text).toBe(
      'new\nadded\nsame\n',
    );
    const clone = `git clone -q -b out file://${by === 'url' ? repo.bare : repo.path} ../pushed; cd ../pushed`;
    expect(repo.sh(`${clone}; cat *.dat; git checkout -q HEAD~; cat m.dat`)).toBe('new\nadded\nsame\nbetween');
  });

  test('that the agent introduces is pushed with its content', async () => {
    const repo = repository('git lfs install');
    await run("git lfs track '*.dat'; echo new > m.dat", { workspace: { repo: repo.url, push_branch: 'out' } });
    expect(repo.sh(`git clone -q -b out ${repo.url} ../pushed; cd ../pushed; cat m.dat; git lfs ls-files -n`)).toBe(
      'new\nm.dat',
    );
  });

  test('whose content the server has lost is named', async () => {
    const repo = repository(LFS);
    repo.sh('rm -r ../bare.git/lfs');
    expect((await run('true', { workspace: { repo: repo.url } })).warnings).toEqual([
      expect.stringMatching(/only LFS pointers for m\.dat, same\.dat/),
    ]);
  });

  test('whose content cannot be sent is not pushed', async () => {
    const repo = repository(LFS);
    const script = 'git config lfs.url http://127.0.0.1:9/lfs; git config lfs.transfer.maxretries 1; echo new > m.dat';
    await run(script, { workspace: { repo: repo.url, push_branch: 'out' } }, 'workspace_failed');
    expect(repo.sh('git ls-remote origin out')).toBe('');
  });
});

test.concurrent(
  "an SSH remote is cloned and pushed to with a secret's key, which the agent does not get",
  async ({ onTestFinished }) => {
    const repo = repository();
    const server = await startSshServer(repo.top);
    onTestFinished(server.stop);
    // The key has CRLF line endings, as it would after an editor on Windows saved it.
    await stack.longhaul.put('secrets', 'deploy-key', { value: server.key.replaceAll('\n', '\r\n') });
    await stack.longhaul.put('secrets', 'other-key', { value: server.strangersKey });
    const workspace = { repo: server.urlOf(repo.bare), token_secret: 'deploy-key', push_branch: 'out' };

    const first = await run(
      '{ env; grep -rs "PRIVATE KEY" ~ --exclude=task.sh --exclude=brief.json --exclude=TASK.md; } | grep -c "PRIVATE KEY"; touch one',
      { workspace },
    );
    expect(first.result_text).toBe('0\n');
    await resume(first, 'touch two');
    expect(repo.sh('git -C ../bare.git ls-tree --name-only out')).toBe('a.txt\none\ntwo');
    const refused = await run('true', { workspace: { ...workspace, token_secret: 'other-key' } }, 'workspace_failed');
    expect(refused.error).toContain('Permission denied (publickey)');
  },
);

describe.concurrent('a local repository', () => {
  test('shares its settings, hooks and refs with the agent, which cannot change the originals', async () => {
    const repo = repository(
      `git config user.email owner@example.com; git branch mine; git tag v1; echo mine > a.txt; git stash -q
       printf '#!/bin/sh\\necho hook ran >&2' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit; echo '*.local' > .git/info/exclude
       mv .git/hooks ../hooks; ln -s "$HOME/hooks" .git/hooks; git config 'odd.a "b".c' 'x\\ "y" # z'`,
    );
    const state = () =>
      repo.sh('cat .git/config .git/hooks/pre-commit .git/info/exclude; git for-each-ref; git stash list; git fsck');
    const before = state();
    const script = `set -e; git config user.email; git config 'odd.a "b".c'; git check-ignore x.local; git rev-parse -q --verify origin/trunk >&2
      git commit -q --allow-empty -m Try 2>&1; git reset -q HEAD~
      git config user.email bot@example.com; git remote set-url origin /nowhere; git remote get-url --all origin; git branch -qD mine trunk; git tag -d v1 >&2; git stash clear
      echo > $(git rev-parse --git-path hooks)/pre-commit; echo > $(git rev-parse --git-path info/exclude); git gc -q --prune=now`;
    expect((await run(script, { workspace: { repo: repo.path } })).result_text).toBe(
      'owner@example.com\nx\\ "y" # z\nx.local\nhook ran\n/nowhere\n',
    );
    expect(state()).toBe(before);
  });

  test('is left without a trace by a runner that is killed', async () => {
    const { longhaul } = stack;
    const repo = repository();
    const fields = { workspace: { repo: repo.path }, retry: { maximum_attempts: 1 } };
    const id = await longhaul.submit('echo "runner=$PPID in $(pwd -P)."; sleep 600', fields);
    const [, runner, folder] = await longhaul.untilLog(id, /runner=(\d+) in (.*)\.$/m);
    process.kill(Number(runner), 'SIGKILL');
    expect((await longhaul.client.wait(id)).reason).toBe('agent_lost');
    await eventually(() => expect(existsSync(folder)).toBe(false));
    expect([repo.sh('git branch'), readdirSync(join(repo.path, '.git')).includes('worktrees')]).toEqual([
      '* trunk',
      false,
    ]);
  });

  test.for([true, false])('named by a sub-folder has the agent start there (worktree: %s)', async (worktree) => {
    const repo = repository('mkdir -p apps/web; touch apps/web/index.js; git add .; git commit -qm Web');
    const workspace = { repo: join(repo.path, 'apps/web'), worktree };
    const first = await run('ls; echo new > new.js', { workspace });
    expect([first.result_text, first.warnings]).toEqual(['index.js\n', []]);
    repo.sh('rm -f apps/web/new.js');
    expect(repo.sh('cd apps/web; git apply; cat new.js', await patchOf(first))).toBe('new');
    const next = await resume(first, 'ls; touch ../../top.txt');
    expect([next.result_text, next.warnings]).toEqual([
      'index.js\nnew.js\n',
      [expect.stringMatching(/top\.txt, outside apps\/web\/\. Apply it at the top/)],
    ]);
  });

  test.for([true, false])('refuses a folder that it does not track (worktree: %s)', async (worktree) => {
    const repo = repository('mkdir scratch; touch scratch/a; echo scratch > .gitignore');
    const record = await run('true', { workspace: { repo: join(repo.path, 'scratch'), worktree } }, 'workspace_failed');
    expect(record.error).toContain('does not track scratch/');
  });

  test("that is worked on in place names the agent's side work, and not the user's", async () => {
    const repo = repository(
      'git checkout -qb mine; git commit -q --allow-empty -m Mine; git checkout -q trunk; echo x > a.txt; git stash -q',
    );
    const script = 'git checkout -qb side; touch new; git add .; git commit -qm Work; git checkout -q -';
    expect((await run(script, { workspace: { repo: repo.path, worktree: false } })).warnings).toEqual([
      "The branch 'side' is not in the patch or the push. It is in your checkout.",
    ]);
  });

  test('may be shallow, bare, a worktree, a submodule or one with SHA-256 ids', async () => {
    const repo = repository('git commit -q --allow-empty -m Second');
    repo.sh(`git clone -q --depth 1 ${repo.url} ../shallow; git worktree add -q --detach ../linked HEAD~`);
    repo.sh(`git -c protocol.file.allow=always submodule -q add ${repo.url} lib
      git init -q --object-format=sha256 ../long; git -C ../long commit -q --allow-empty -m Long`);
    const heads = ['shallow', 'bare.git', 'linked', 'checkout/lib', 'long'].map(async (name) => {
      const first = await run('touch new; git add new; git commit -qm Work', {
        workspace: { repo: join(repo.top, name) },
      });
      return [first.warnings, (await resume(first, 'git log --format=%s')).result_text];
    });
    expect(await Promise.all(heads)).toEqual([
      [[], 'Work\nSecond\n'],
      [[], 'Work\nSecond\nFirst\n'],
      [[], 'Work\nFirst\n'],
      [[], 'Work\nSecond\nFirst\n'],
      [[], 'Work\nLong\n'],
    ]);
    expect(repo.sh('ls lib')).toBe('a.txt');
  });
});
