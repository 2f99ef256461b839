// An agent can leave git in any state. Its work must be in the patch and the push, or else be named in a warning,
// stored, and restored on a resume.
import { describe, expect, test } from 'vitest';
import { useRepositories } from './repositories.js';

const stack = useRepositories();
const { run, resume, repository, patchOf, fileOf } = stack;

const COMMIT = 'echo work > new.txt; git add .; git commit -qm Work';
const IGNORE =
  'printf ".worktrees\\nbuild/\\n*.secret\\nnode_modules\\n" > .gitignore; git add .; git commit -qm Ignore';
/** Makes two branches with conflicting changes to a.txt, and leaves HEAD on the branch that the task began on. */
const DIVERGE = `git checkout -qb theirs; echo theirs > a.txt; git commit -qam Theirs; echo late > late.txt; git add .; git commit -qm Late
  git checkout -q -; echo ours > a.txt; git commit -qam Ours`;

describe.concurrent.each(['url', 'path'])('in a repository given by its %s, work that is left', (by) => {
  test.for([
    [
      'on a side branch',
      `git checkout -qb side; ${COMMIT}; git checkout -q -`,
      /branch 'side'/,
      'git show side:new.txt',
    ],
    [
      'in a stash',
      'echo work > new.txt; git stash -qu -m Later; echo x > a.txt; git stash -q',
      /stash 'On .*: Later'/,
      'git stash pop stash@{1} >&2; cat new.txt',
    ],
    ['under a tag', `${COMMIT}; git tag -am Release v1; git reset -q --hard HEAD~`, /tag 'v1'/, 'git show v1:new.txt'],
    ['in the index alone', 'echo work > new.txt; git add .; rm new.txt', /staged/, 'git show :new.txt'],
    ['in a note', 'git notes add -m work', /refs\/notes\/commits/, 'git notes show'],
    [
      'under any other ref',
      `${COMMIT}; git update-ref refs/wip/x HEAD; git reset -q --hard HEAD~`,
      /refs\/wip\/x/,
      'git show refs/wip/x:new.txt',
    ],
    [
      'on a detached HEAD',
      `b=$(git branch --show-current); git checkout -q --detach; ${COMMIT}; git checkout -q $b`,
      /detached HEAD/,
      'git show $(git branch --list "*detached*"):new.txt',
    ],
    [
      'in an ignored worktree',
      'git worktree add -q .worktrees/w -b w; echo work > .worktrees/w/new.txt',
      /worktree 'w'/,
      'cd .worktrees/w; git status -s | grep -q new.txt && cat new.txt',
    ],
    [
      'in a worktree that is not ignored',
      `git worktree add -q --detach w; cd w; ${COMMIT}`,
      /worktree 'w'/,
      'git -C w show HEAD:new.txt',
    ],
    [
      'in a worktree in HOME',
      'git worktree add -q ~/w; echo work > ~/w/new.txt',
      /worktree 'w'/,
      'cd ~/w; git add .; git show :new.txt',
    ],
    [
      'in a temporary worktree',
      'git worktree add -q $TMPDIR/w; echo work > $TMPDIR/w/new.txt',
      /worktree 'w'/,
      'cat $(git worktree list | grep -F "[w]" | cut -d" " -f1)/new.txt',
    ],
  ])('%s is named, stored in a bundle and resumed', async ([, script, named, read]) => {
    const repo = repository(IGNORE);
    const first = await run(`set -e; ${script}`, { workspace: { repo: repo[by] } });
    expect(first.warnings).toContainEqual(expect.stringMatching(named));
    expect(await patchOf(first)).toHaveLength(0);
    expect(repo.sh('git for-each-ref --format="%(refname)"; git worktree list | wc -l')).toBe(
      'refs/heads/trunk\nrefs/remotes/origin/trunk\n1',
    );

    const ref = /has it as (\S+)\.$/.exec(first.warnings.find((text) => named.test(text)))[1];
    const fetched = `cat > ../side.bundle; git fetch -q ../side.bundle ${ref}; git log -p -m FETCH_HEAD`;
    expect(repo.sh(fetched, await fileOf(first, 'side-work.bundle'))).toMatch(/^\+work$/m);

    // The second resume reads a checkpoint that was made from a restored one.
    await resume(first, 'git fsck --no-dangling && touch ~/changed');
    expect((await resume(first, read)).result_text).toBe('work\n');
  });
});

describe.concurrent('an operation in progress', () => {
  const resolve = 'echo both > a.txt; git add a.txt; export GIT_EDITOR=true';
  test.for([
    ['a merge', 'git merge theirs', 'git commit --no-edit'],
    ['a rebase', 'git checkout -q theirs; git rebase trunk', 'git rebase --continue'],
    ['a rebase', 'git checkout -q theirs; git rebase --apply trunk', 'git rebase --continue'],
    ['a cherry-pick or revert of several', 'git cherry-pick ..theirs', 'git cherry-pick --continue'],
    ['a cherry-pick', 'git cherry-pick theirs~', 'git cherry-pick --continue; git cherry-pick theirs'],
    ['`git am`', 'git format-patch --stdout ..theirs | git am -3', 'git am --continue'],
    [
      'a revert',
      'git cherry-pick theirs; echo again > a.txt; git commit -qam Again; git revert HEAD~2',
      'git revert --continue',
    ],
    [
      'unresolved conflicts',
      'git cherry-pick theirs; echo x > a.txt; git stash -q; echo y > a.txt; git commit -qam Y; git stash pop',
      'true',
    ],
    ['unresolved conflicts', 'git merge theirs; git add -A; git commit -qm Markers', 'true'],
  ])('(%s: %s) is not pushed, and a resume finishes it', async ([named, script, finish]) => {
    const repo = repository();
    const workspace = { repo: repo.url, push_branch: 'out' };
    const first = await run(`${DIVERGE}; ${script}; true`, { workspace }, 'workspace_failed');
    expect(first.error).toContain(`because the agent left ${named}`);
    expect(first.warnings).toContainEqual(expect.stringMatching(/unresolved conflicts in a\.txt/));
    expect([first.workspace.pushed_sha, repo.sh('git ls-remote origin out')]).toEqual([null, '']);

    await resume(first, `set -e; ${resolve}; ${finish}`);
    expect(repo.sh('git fetch -q; git show origin/out:a.txt origin/out:late.txt')).toBe('both\nlate');
  });

  test('that has set uncommitted changes aside gets them back', async () => {
    const script = `${DIVERGE}; git checkout -q theirs; echo work >> late.txt; git rebase --autostash trunk; true`;
    const first = await run(script, { workspace: { repo: repository().url } });
    expect(first.warnings).toEqual([
      expect.stringContaining('a rebase in progress'),
      expect.stringContaining("branch 'theirs'"),
      expect.stringContaining('stashed before it began'),
    ]);
    expect((await resume(first, 'git rebase --abort >&2; cat late.txt')).result_text).toBe('late\nwork\n');
  });

  test('that is a bisect keeps the branch that it left', async () => {
    const script = `for n in 1 2 3 4; do echo $n > n.txt; git add .; git commit -qm $n; done; git bisect start HEAD HEAD~4`;
    const first = await run(script, { workspace: { repo: repository().url, push_branch: 'out' } }, 'workspace_failed');
    expect(first.warnings.join()).toMatch(/a bisect in progress.*branch 'trunk'/);
    expect((await resume(first, 'git bisect reset >&2; cat n.txt')).result_text).toBe('4\n');
  });

  test('whose conflict has no markers is not pushed', async () => {
    const script = DIVERGE.replace('echo theirs > a.txt', 'git rm -q a.txt');
    const workspace = { repo: repository().url, push_branch: 'out' };
    expect((await run(`${script}; git merge theirs; true`, { workspace }, 'workspace_failed')).error).toContain(
      'a.txt',
    );
  });

  test('that is a resolved merge is concluded and pushed', async () => {
    const repo = repository();
    const workspace = { repo: repo.url, push_branch: 'out' };
    expect((await run(`${DIVERGE}; git merge theirs; echo both > a.txt`, { workspace })).warnings).toEqual([]);
    expect(repo.sh('git fetch -q; git show origin/out:a.txt; git log -1 --format=%s origin/out^2')).toBe('both\nLate');
  });

  test('is not assumed from markers or a tag that a pull has brought', async () => {
    const repo = repository();
    const upstream = `(cd ${repo.path}; printf '<<<<<<< a\\n>>>>>>> b\\n' > fixture; git add .; git commit -qm Fixture; git tag v2; git push -q --tags origin trunk trunk:refs/pull/1/head)`;
    const script = `set -e; ${upstream}; git pull -q; git fetch -q origin pull/1/head:pr; ${DIVERGE}; git merge theirs || echo both > a.txt`;
    expect((await run(script, { workspace: { repo: repo.url, push_branch: 'out' } })).warnings).toEqual([]);
  });

  test('is not assumed from markers in a file that no merge touched', async () => {
    const script = `printf '<<<<<<< ours\\n=======\\n>>>>>>> theirs\\n' > example.md`;
    const { warnings, workspace } = await run(script, { workspace: { repo: repository().url, push_branch: 'out' } });
    expect([warnings, workspace.pushed_branch]).toEqual([[expect.stringContaining('example.md')], 'out']);
  });
});

describe.concurrent('the patch and the push have the work', () => {
  test.for([
    ['on another branch that is checked out', `git checkout -qb feature; ${COMMIT}`],
    ['on a detached HEAD', `git checkout -q --detach; ${COMMIT}`],
    ['on an orphan branch', 'git checkout -q --orphan fresh; echo work > new.txt'],
    [
      'after it was merged from a side branch',
      `git checkout -qb side; ${COMMIT}; git checkout -q trunk; git merge -q side`,
    ],
    [
      'after it got a branch and was amended',
      `git checkout -q --detach; ${COMMIT}; git switch -qc fix; git commit -q --amend -m Better`,
    ],
    ['after it was amended', `${COMMIT}; git commit -q --amend -m Better`],
    [
      'in a file marked assume-unchanged',
      'touch new.txt; git add .; git update-index --assume-unchanged new.txt; echo work > new.txt',
    ],
    [
      'in a file marked skip-worktree',
      'touch new.txt; git add .; git update-index --skip-worktree new.txt; echo work > new.txt',
    ],
    ['outside a sparse checkout', 'git sparse-checkout set --no-cone /other; echo work > new.txt'],
    ['behind a stale lock', 'echo work > new.txt; touch .git/index.lock .git/HEAD.lock .git/refs/heads/trunk.lock'],
    [
      'without an identity or a remote',
      'rm ~/.gitconfig; git config user.useConfigOnly true; git remote remove origin; echo work > new.txt',
    ],
    ['beside what builds leave', 'mkdir -p build node_modules/x; touch build/a node_modules/x/a; echo work > new.txt'],
  ])('%s, with no warning', async ([, script]) => {
    const repo = repository(IGNORE);
    const record = await run(`set -e; ${script}`, { workspace: { repo: repo.url, push_branch: 'out' } });
    expect(record.warnings).toEqual([]);
    expect(repo.sh('git apply; git status -s; cat new.txt', await patchOf(record))).toBe('?? new.txt\nwork');
    expect(repo.sh('git fetch -q; git show origin/out:new.txt origin/out:a.txt')).toBe('work\none');
  });

  test.for(['rm -rf .git', 'rm -rf .git; git init -q; git add .; git commit -qm Again'])(
    'after `%s`',
    async (script) => {
      const repo = repository();
      const record = await run(`${script}; echo work > new.txt`, { workspace: { repo: repo.url, push_branch: 'out' } });
      expect(record.warnings).toEqual([expect.stringContaining("removed the repository's .git")]);
      expect(repo.sh('git fetch -q; git diff --name-only trunk...origin/out')).toBe('new.txt');
      expect((await resume(record, 'git show HEAD:new.txt')).result_text).toBe('work\n');
    },
  );

  test('even if the task sets GIT_DIR and similar variables for the agent', async () => {
    const env = {
      GIT_DIR: '/nowhere',
      GIT_WORK_TREE: '/nowhere',
      GIT_INDEX_FILE: '/nowhere/index',
      GIT_LITERAL_PATHSPECS: '1',
    };
    const record = await run('echo $GIT_DIR > new.txt', { env, workspace: { repo: repository().url } });
    expect(String(await patchOf(record))).toContain('+/nowhere');
  });
});

describe.concurrent('a resume has', () => {
  test('the index, settings, hooks, ignored files, empty folders and odd names as they were', async () => {
    const look = `git status -s --ignored; git diff --cached; git config custom.key; ls -d empty/deep .git/hooks/pre-commit; cat x.secret src/build/y`;
    const script = `echo staged > a.txt; git add a.txt; echo more >> a.txt; git config custom.key value; touch .git/hooks/pre-commit
      mkdir -p empty/deep src/build; touch src/kept "$(printf 'caf\\351')"; echo 1 > x.secret; echo 2 > src/build/y`;
    const first = await run(`${script}; ${look}`, { workspace: { repo: repository(IGNORE).url } });
    expect(first.warnings).toEqual([expect.stringMatching(/^git ignores src\/build, x\.secret, /)]);
    expect((await resume(first, look)).result_text).toBe(first.result_text);
  });

  test('the history of repositories inside the repository, whose files are in the patch', async () => {
    const repo = repository(IGNORE);
    const script = `set -e; git init -q bare-hands; for folder in lib lib/a/b .worktrees/clone; do git init -q $folder; (cd $folder; ${COMMIT}); done`;
    const first = await run(script, { workspace: { repo: repo.url } });
    expect(first.warnings.join()).toMatch(
      /'lib' is a repository.*'lib\/a\/b' is a repository.*git ignores \.worktrees/,
    );
    expect(repo.sh('git apply --index; git diff --cached --name-only', await patchOf(first))).toBe(
      'lib/a/b/new.txt\nlib/new.txt',
    );
    const look =
      'for folder in lib lib/a/b .worktrees/clone; do git -C $folder log --format=%s; cat $folder/new.txt; done';
    expect((await resume(first, look)).result_text).toBe('Work\nwork\n'.repeat(3));
  });

  test('the history of a repository inside one that is pushed, and hooks that are a link', async () => {
    const script = `git init -q lib; (cd lib; ${COMMIT}); rm -r .git/hooks; ln -s ../lib .git/hooks`;
    const first = await run(script, { workspace: { repo: repository().url, push_branch: 'out' } });
    expect(first.warnings).toEqual([expect.stringContaining("'lib' is a repository")]);
    await resume(first, 'touch more');
    expect((await resume(first, 'git -C lib log --format=%s; readlink .git/hooks')).result_text).toBe('Work\n../lib\n');
  });

  test('a small build, and not a large one', async () => {
    const script = 'mkdir -p build app/build; touch build/small; truncate -s 17M app/build/large';
    const first = await run(script, { workspace: { repo: repository(`mkdir app; touch app/a; ${IGNORE}`).url } });
    expect(await stack.longhaul.client.logs(first.task_id)).toContain('not in the patch: app/build, build.');
    expect([first.warnings, (await resume(first, 'find . -path "*build/*"')).result_text]).toEqual([
      [],
      './build/small\n',
    ]);
  });

  test('a session that began in an empty repository', async () => {
    const repo = repository();
    repo.sh('git init -q --bare -b trunk ../empty.git');
    const first = await run('echo work > new.txt', { workspace: { repo: `file://${repo.top}/empty.git` } });
    expect(first.workspace).toMatchObject({ base_sha: null, head_sha: null, files_changed: 1 });
    await resume(first, 'git add .; git commit -qm Work', { workspace: { push_branch: 'trunk' } });
    expect(repo.sh('git -C ../empty.git show trunk:new.txt')).toBe('work');
  });
});

describe.concurrent('work in a submodule', () => {
  const GIT = 'git -c protocol.file.allow=always';
  const INIT = `${GIT} submodule -q update --init`;
  const withSubmodule = () => {
    const inner = repository();
    return { inner, outer: repository(`${GIT} submodule -q add ${inner.url} lib; git commit -qm Lib`) };
  };

  test.for([
    ['that is uncommitted', 'echo work > lib/new.txt'],
    ['that is committed there', `cd lib; ${COMMIT}`],
    ['that is committed in both', `(cd lib; ${COMMIT}); git commit -qam Bump`],
  ])('%s is named, stored and resumed, and the pushed branch can be checked out', async ([, script]) => {
    const { inner, outer } = withSubmodule();
    const first = await run(`set -e; ${INIT}; ${script}`, { workspace: { repo: outer.url, push_branch: 'out' } });
    expect(first.warnings).toEqual([expect.stringMatching(/submodule 'lib'.*submodule-1-lib\.patch/)]);
    expect(inner.sh('git apply; cat new.txt', await fileOf(first, 'submodule-1-lib.patch'))).toBe('work');
    expect(outer.sh(`${GIT} clone -q --recursive -b out ${outer.url} ../fresh; ls ../fresh/lib`)).toBe('a.txt');
    await resume(first, 'touch ~/changed');
    expect((await resume(first, 'git -C lib fsck --no-dangling && cat lib/new.txt')).result_text).toBe('work\n');
  });

  test('survives a set-up that updates the submodules, with submodule.recurse on', async () => {
    const { outer } = withSubmodule();
    outer.sh('git config submodule.recurse true');
    const first = await run(`cd lib; ${COMMIT}`, { workspace: { repo: outer.path }, setup: INIT });
    const next = await resume(first, 'cat lib/new.txt');
    expect([next.result_text, next.warnings]).toEqual(['work\n', first.warnings]);
  });

  test('that was never checked out is named and resumed', async () => {
    const first = await run('echo work > lib/new.txt', { workspace: { repo: withSubmodule().outer.url } });
    expect(first.warnings).toEqual([expect.stringContaining("submodule 'lib'")]);
    expect((await resume(first, 'cat lib/new.txt')).result_text).toBe('work\n');
  });

  test('that only moves it to a commit of its own remote is pushed, with no warning', async () => {
    const { inner, outer } = withSubmodule();
    const newer = inner.sh(`${COMMIT}; git push -q; git rev-parse HEAD`);
    const record = await run(`${INIT} --remote`, { workspace: { repo: outer.url, push_branch: 'out' } });
    expect([record.warnings, outer.sh('git fetch -q --no-recurse-submodules; git rev-parse origin/out:lib')]).toEqual([
      [],
      newer,
    ]);
  });
});
